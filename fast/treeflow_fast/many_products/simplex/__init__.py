"""A primal network simplex for any circulation. It knows nothing of trees or products."""
