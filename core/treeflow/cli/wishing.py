"""`--near`, `--fair` and priorities: from the user's words to a choice among plans."""

import argparse
import math
from collections.abc import Callable, Mapping
from decimal import Decimal, InvalidOperation

import numpy as np

from treeflow.choices import AMONG, places_among
from treeflow.choosing.claims import Claims, Solving, claims_of
from treeflow.choosing.wishes import Wishes, granted
from treeflow.diagnosis.relaxation import Relaxation, changes_for, least_violating
from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.numbers.stored import Array, Number, doubles, exact_number
from treeflow.problem.arcs import TOTAL, Bound
from treeflow.problem.changing import with_bounds
from treeflow.problem.instance import Instance, arcs_of, linear_part
from treeflow.report.names import Names
from treeflow.sheets.tables.terms import Place, Preferences


def add_choosing_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("to choose among plans")
    group.add_argument(
        "--near", metavar="PLAN", help="change as little as possible of a plan that -o wrote"
    )
    group.add_argument(
        "--change-cost",
        type=_amount,
        default=0,
        metavar="X",
        help="with --near, give up as much as X to avoid each unit of change",
    )
    group.add_argument(
        "--fair",
        metavar="LEVEL",
        help="share ties among orders, sections, leaves, products, levels and so on: by a weight "
        "column, or else in proportion to each one's max",
    )
    group.add_argument(
        "--fair-first", action="store_true", help="settle the shares before the costs"
    )


def _amount(text: str) -> Number:
    try:
        if (value := Decimal(text)).is_finite() and value >= 0 and abs(value.adjusted()) < 100:
            return exact_number(value)
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not an amount of 0 or more")


def review_choosing_flags(arguments: argparse.Namespace) -> None:
    if arguments.change_cost and not arguments.near:
        raise InvalidInput("--change-cost needs an earlier plan: pass --near")
    if arguments.fair_first and not arguments.fair:
        raise InvalidInput("--fair-first needs a level to be fair among: pass --fair")


def wishes_of(
    arguments: argparse.Namespace, names: Names, preferences: Preferences, earlier: Array | None
) -> Wishes:
    places = _level(names, preferences, arguments.fair) if arguments.fair else []
    weights = (_given_weights(names.instance, preferences.weight, *each) for each in places)
    if places and preferences.weight and all((each == math.inf).all() for each in weights):
        raise InvalidInput(
            f"--fair: the weights in the table are not those of the {arguments.fair}"
        )
    shares = [_weighted(names, preferences.weight, *each) for each in places]
    shares = [claims.where(claims.value > 0) for claims in shares if claims.value.any()]
    classes = claims_of(preferences.priority)
    return Wishes(classes, shares, arguments.fair_first, earlier, arguments.change_cost)


def _level(names: Names, preferences: Preferences, word: str) -> list[tuple[Array, Array]]:
    own = names.levels() | {x: (np.array(y), TOTAL) for x, y in preferences.levels.items()}
    known = [*own, *AMONG]
    for level in known:
        if level.casefold().removesuffix("s") == word.strip().casefold().removesuffix("s"):
            if level not in own:
                return places_among(names.instance, level)
            node, product = own[level]
            return [(node, np.broadcast_to(product, node.shape))]
    hint = suggestion(word, known) or f"; the levels are {', '.join(known)}"
    raise InvalidInput(f"--fair: there is no level {quoted(word)}{hint}")


def _weighted(names: Names, given: Mapping[Place, Number], node: Array, product: Array) -> Claims:
    instance, weights = names.instance, _given_weights(names.instance, given, node, product)
    lack = "no weight, though others have"
    if len(node) == 1:
        weights = np.ones(1)
    elif (weights == math.inf).all():
        weights, lack = _most(instance, node, product), "no max to share by; add a column 'weight'"
    for at in np.flatnonzero(weights == math.inf)[:1]:
        raise InvalidInput(f"--fair: {quoted(names.of_place(node[at], product[at]))} has {lack}")
    return Claims(node, product, weights)


def _given_weights(
    instance: Instance, given: Mapping[Place, Number], node: Array, product: Array
) -> Array:
    """`inf` where there is none. With one product, a node's pair and its total are one flow."""
    if instance.q == 1:
        given, product = {(at, 0): weight for (at, _), weight in given.items()}, 0 * product
    places = zip(node.tolist(), product.tolist(), strict=True)
    return np.array([float(given.get(place, math.inf)) for place in places])


def _most(instance: Instance, node: Array, product: Array) -> Array:
    """Each one's own max, or else the sum of those on the leaves under it."""
    arcs = arcs_of(instance)
    upper, at = np.append(doubles(arcs.upper), math.inf), arcs.find(node, product)
    own, chains = upper[at], np.where(arcs.is_chain, upper[:-1], 0)
    if instance.q == 1:
        own = np.minimum(upper[arcs.find(node, 0)], upper[arcs.find(node, TOTAL)])
        chains = np.minimum(chains, upper[arcs.pairs + arcs.node])
    by_product = np.bincount(arcs.product[: arcs.pairs], chains[: arcs.pairs], arcs.q)
    below = np.where(at < 0, by_product[product], arcs.carried(chains)[at])
    return np.where(own < math.inf, own, below)


def with_cuts_spread(
    instance: Instance,
    relaxation: Relaxation,
    wishes: Wishes,
    by_weight: bool,
    movable: Callable[[Bound], bool] | None,
    solving: Solving,
) -> Relaxation:
    """The cuts to the claimants' minimums add up as before, but fall on the last classes, and
    otherwise on each in proportion. The other changes stay."""
    arcs = arcs_of(instance)
    claimed = [x for x in (wishes.classes, *wishes.shares) if x]
    places = {
        x
        for claims in claimed
        for x in zip(claims.node.tolist(), claims.product.tolist(), strict=True)
    }
    if instance.q == 1:
        places |= {(node, of) for node, _ in places for of in (0, TOTAL)}

    def is_cut(bound: Bound) -> bool:
        return bound.side == "lower" and bound.cell in places and (not movable or movable(bound))

    kept = tuple(change for change in relaxation.changes if not is_cut(change.bound))
    if len(kept) == len(relaxation.changes):
        return relaxation
    uncut = with_bounds(instance, {bound: new for bound, _, new in kept})
    plans = least_violating(linear_part(uncut).replace(step=instance.step), is_cut, *solving)

    def least(of: Instance, claims: Claims) -> Array:
        lower = np.append(doubles(arcs_of(of).lower), 0)
        products = (0, TOTAL) if instance.q == 1 else (claims.product,)
        return np.asarray(np.max([lower[arcs.find(claims.node, x)] for x in products], axis=0))

    def at_risk(claims: Claims) -> Claims:
        return claims.where(least(plans, claims) < least(uncut, claims))

    shares = [x if by_weight else x._replace(value=least(uncut, x)) for x in wishes.shares]
    classes = wishes.classes and at_risk(wishes.classes)
    spreading = Wishes(classes, [x for x in map(at_risk, shares) if len(x.node)], True)
    cuts = changes_for(uncut, granted(plans, solving.solve(plans), spreading, solving))
    relaxed = with_bounds(uncut, {bound: new for bound, _, new in cuts})
    changes = tuple(sorted(kept + cuts, key=lambda change: change.bound.side))
    return relaxation._replace(changes=changes, instance=relaxed, solution=solving.solve(relaxed))
