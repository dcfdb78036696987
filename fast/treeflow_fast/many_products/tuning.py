"""The constants that decide how soon several products are solved. None can change an optimum.

"For each node" counts the network's nodes, which is also the size of a basis. A *step* is the work
of pricing one arc. The *radius* is how far off a start's potentials may be.
"""

from treeflow_fast.compiling.engine import TINY

# Whether to make a crash start

TOO_FEW_PAIRS = 2 * TINY  # solved before one would pay, and perhaps interpreted
FEW_PAIRS = 2.2  # for each node: its own and about one cell
MANY_WRONG = 0.5  # arcs for each node, which pivots would take longer to mend than another crash
MOST_CRASHES = 3  # each sees 16 more bits of the costs
# Transport needs none if a sample shows so few costs, and a leaf has so many cells at each.
COST_SAMPLE, FEW_COSTS, TIED_CELLS = 256, 10, 8

# The crash start. A *width* is its smoothing at the time, taken as a unit of cost.

# Each sweep keeps this part of the smoothing, and more for each width of the mean step, which is
# the sign that the levels lag. It always shrinks a little, so about 70 sweeps reach the finest.
FASTEST_SHRINK, LAG_WEIGHT, SLOWEST_SHRINK = 0.4, 2.0, 0.85
MOMENTUM = 0.7  # it carries prices along long chains; more than this makes them swing
FOCUS = 4.0  # a wide cell's ramp rises by this many times the mean flow of the cells on ramps
# A basis has one cell for each tight tree arc, so it shows when few more than that are on ramps.
SHARP = 1.15
FIRST_SWEEPS, SETTLED = 3, 0.5  # before these, or while steps pass so many widths, it cannot tell
# An error in a price near the root costs a pivot for each cell that it misplaces. So beyond this
# many nodes the smoothing goes on shrinking, in proportion to them.
PLAIN_NODES = 40_000
TIED = 3.0  # with far more than a basis on ramps, costs are tied and the smoothed flows are kept
LAST_SWEEPS, CALM_SWEEPS = 4, 2  # at the finest smoothing; calm ones let the flows settle
# Once no more than this part of the cells is on ramps, sweeps skip those that lose some widths.
# They are chosen anew when the smoothing has halved, or the levels may have drifted.
FEW_ON_RAMPS, LIVE_MARGIN, DRIFT_SWEEPS = 0.15, 3.0, 8
TRADE_REACH = 2.0  # widths; on every second sweep, since a trade on each would swing

# Sifting

WINDOW = 1.5  # radii: the cells priced within it hold most of the optimal basis
# The most cells admitted at a time, for each node. A basis needs up to one, but nobody knows which.
FIRST_CELLS, LATER_CELLS = 4.0, 2.5
CROWD = 0.1  # cells for each node. So many get a round of their own before the penalty rises.
# If fewer come, the misplaced cells lie in a few leaves, and the next time those may admit more.
FEW_CELLS, MORE_CELLS = 0.5, 8 * LATER_CELLS

# Rounds

FIRST_PENALTY = 0.75  # radii; anything near it does as well
PENALTY_GROWTH = 3  # less takes more rounds, and more throws away what is right in the prices
SHORTLIST = 0.4  # radii: an arc that would lose more than this seldom enters
WIDENING = 2  # of that, each time one does, as when prices add up along a deep spine
# Of the flow on artificial arcs, the part that a round may leave:
MAY_LACK_CELLS = 0.5  # above this, all cells are priced
STALLED = 0.9  # above this, the next round is not inexact, since it may have to show a conflict
# An inexact round ends once it has priced this many arcs for each pivot, for a whole scan. The next
# round would undo its last pivots.
SLOW = 200

# Pivots

# Each takes the best arc of a block. A choice is worth more when pivots are dear, so a block has
# this many arcs, and one more for every few steps of a pivot, as a mean of some recent ones.
SHORTEST_BLOCK, STEPS_PER_ARC, RECENT = 8, 4, 16
# The most nodes in a light subtree. A pivot visits a few times this many light nodes, and heavy
# ones in inverse proportion, so in a large basis it follows the square root of the nodes.
LEAST_LIGHT, LIGHT_PER_ROOT = 24, 0.25

# Dissection

MOST_UNDIVIDED = 40_000  # nodes; in a smaller basis, pivots cost less than the stages would
SMALLEST_PART = 3000  # pairs, whose basis stays in the processor's cache
PART_GROWTH = 8  # from stage to stage
FEWEST_PARTS = 8  # to make a stage worth its rounds
# Once all parts are joined, a price that overshoots for lack of cells is dear to bring back. So all
# cells are priced after every round, and this many are a crowd.
JOINED_CROWD = 200

# Handing over

HAND_OVER = 0.4  # of the interior method's expected steps, so that little is lost either way
ITERATIONS = 30  # that it usually takes, whatever the size
# An iteration takes as long as so many of the simplex's steps, for each pair, for each link of a
# node to a column, and for each pair of such links.
PAIR_STEPS, LINK_STEPS, FRONT_STEPS = 12, 0.8, 0.035
PYTHON_STEPS = 10_000  # and this many between its kernels
