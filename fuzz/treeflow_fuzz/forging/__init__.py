"""An opponent for the checker: wrong answers with the proofs that are most likely to pass.

`targets` makes instances, `forger` false claims about them with the help of the LPs in `duals`, and
`theorem` says in fractions whether a claim is true. They use the public API alone, so they share no
mistake with the checker, and run against any release.
"""
