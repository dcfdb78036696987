"""A small outside solver: it needs no treeflow, speaks the solver protocol and gives no proofs.

It sends flow along shortest paths in a circulation, in exact decimal arithmetic.
"""

import json
import sys
from collections import defaultdict, deque
from decimal import Decimal, getcontext

getcontext().prec = 500


def circulate(arcs):
    """The cheapest flow on arcs (tail, head, lower, upper, cost), or None if there is none."""
    flow = [upper if cost < 0 else lower for _, _, lower, upper, cost in arcs]
    excess, moves = defaultdict(int), defaultdict(list)
    for index, (tail, head, lower, upper, cost) in enumerate(arcs):
        if lower > upper:
            return None
        excess[tail] -= flow[index]
        excess[head] += flow[index]
        moves[tail].append((head, index, 1, upper, cost))
        moves[head].append((tail, index, -1, lower, -cost))
    while sources := [node for node in excess if excess[node] > 0]:
        distance, came_by, queue = dict.fromkeys(sources, 0), {}, deque(sources)
        while queue:
            node = queue.popleft()
            for other, index, sign, limit, cost in moves[node]:
                length = distance[node] + cost
                if flow[index] != limit and (other not in distance or length < distance[other]):
                    distance[other], came_by[other] = length, (node, index, sign, limit)
                    queue.append(other)
        if not (sinks := [node for node in distance if excess[node] < 0]):
            return None
        for sink in sinks:
            source, path = sink, []
            while source in came_by:
                path.append(came_by[source][1:])
                source = came_by[source][0]
            rooms = (abs(limit - flow[index]) for index, _, limit in path)
            amount = min(excess[source], -excess[sink], *rooms)
            for index, sign, _ in path:
                flow[index] += sign * amount
            excess[source] -= amount
            excess[sink] += amount
    return flow


def solve(instance):
    nodes, q = {node["id"]: node for node in instance["nodes"]}, len(instance["products"])
    sign = 1 if instance["sense"] == "min" else -1
    inner = {node["parent"] for node in nodes.values()}
    arcs = []
    for name, node in nodes.items():  # down the tree of totals, and up each product's tree
        parent = node["parent"]
        for k, cost in enumerate(node.get("cost", [0] * q)):
            ends = (name, k) if name in inner else name, None if parent is None else (parent, k)
            bounds = node.get("lower", [0] * q)[k], node.get("upper", [None] * q)[k]
            arcs.append((*ends, *bounds, sign * cost))
        arcs.append((parent, name, node.get("total_lower", 0), node.get("total_upper"), 0))
    plenty = 1 + sum(lower + (upper or 0) for _, _, lower, upper, _ in arcs)

    def best(stand_in):
        flow = circulate(
            [(*arc[:3], stand_in if arc[3] is None else arc[3], arc[4]) for arc in arcs]
        )
        return flow, flow and sum(amount * arc[4] for amount, arc in zip(flow, arcs, strict=True))

    flow, cost = best(plenty)
    if flow is None:
        return '{"status": "infeasible"}'
    if plenty in flow and best(2 * plenty)[1] < cost:
        return '{"status": "unbounded"}'
    rows = (
        f'{{"id": {json.dumps(name)}, "flow": [{", ".join(map(str, flow[at : at + q]))}]}}'
        for name, at in zip(nodes, range(0, len(flow), q + 1), strict=True)
    )
    objective = sign * cost + instance.get("offset", 0)
    return f'{{"status": "optimal", "objective": {objective}, "nodes": [{", ".join(rows)}]}}'


if __name__ == "__main__":
    for line in sys.stdin.buffer:
        print(solve(json.loads(line, parse_float=Decimal)), flush=True)
