import json
from decimal import Decimal
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest

import treeflow
from treeflow import InvalidInstance, InvalidSolution
from treeflow.formats.json_instance import format_instance, parse_instance
from treeflow.formats.json_solution import format_solution, parse_solution
from treeflow.formats.json_text import parse_document
from treeflow.models import transportation
from treeflow.problem.instance import dense_twin
from treeflow_spec.instances.generators import FAMILIES, LARGE_FAMILIES, generate


def schema(name):
    return jsonschema.Draft202012Validator(
        json.loads((files("treeflow") / "schemas" / f"{name}.schema.json").read_text())
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_round_trips_keep_the_proof_and_match_the_schemas(family):
    for seed in range(2 if family in LARGE_FAMILIES else 12):
        instance = generate(family, str(seed)).instance()
        texts = format_instance(instance), format_solution(instance, treeflow.solve(instance))
        assert parse_instance(texts[0]) == instance
        assert treeflow.check(instance, parse_solution(instance, texts[1]))
        schema("instance").validate(json.loads(texts[0]))
        schema("solution").validate(json.loads(texts[1]))


def test_the_schemas_reject_wrong_files():
    assert not schema("instance").is_valid({"nodes": [{"id": "a", "uper": [1]}]})
    assert not schema("solution").is_valid({"status": "done"})


@pytest.mark.parametrize(
    "text",
    [
        "0.100000001490116119384765625",
        "1e-400",
        "1E+400",
        "123456789012345678901234567890",
        "9007199254740993.0",
        "2.50",
    ],
)
def test_every_digit_is_kept(text):
    instance = parse_instance(f'{{"nodes": [{{"id": "r", "total_lower": {text}}}]}}')
    assert instance.bound(0, None, "lower") == Decimal(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ('{"nodes": [\n{"id": "a",}]}', "line 2, column"),
        ("[1]", "expected a JSON object"),
        (
            '{"nodes": [{"id": "a", "uper": [1]}]}',
            "node 'a': unknown field 'uper'; did you mean 'upper'",
        ),
        ('{"sence": "max", "nodes": []}', "did you mean 'sense'"),
        ('{"format": "treeflow-instance/4"}', "the format is"),
        ('{"nodes": [{"id": "a", "cost": [1], "cost": [2]}]}', "'cost' is given twice"),
        ('{"nodes": [{"id": "a", "cost": [NaN]}]}', "NaN"),
        ('{"nodes": [{"id": "a", "cost": [true]}]}', "true, which is not a number"),
        ('{"nodes": [{"id": "a", "cost": ["1"]}]}', "not a number"),
        ('{"nodes": [{"id": "a", "cost": [null]}]}', "null"),
        (
            '{"products": ["x", "y"], "nodes": [{"id": "a", "cost": [1]}]}',
            "one number for each product",
        ),
        ('{"nodes": [{"id": "root"}, {"id": "b", "parent": "rot"}]}', "did you mean 'root'"),
        ('{"nodes": [{"id": "a"}, {"id": "a", "parent": "a"}]}', "two nodes are named 'a'"),
        ('{"nodes": [{"parent": null}]}', "needs an id"),
        ('{"nodes": [{"id": "a", "total_upper": 1e999999999}]}', "more than 1000 digits"),
        ('{"nodes": [{"id": "a", "total_upper": 1e99999999999999999999}]}', "exponent"),
        pytest.param(
            '{"offset": ' + "9" * 10**6 + ', "nodes": [{"id": "a"}]}',
            "more than 1000 digits",
            id="long",
        ),
        pytest.param('{"nodes": ' + "[" * 10**5, "nested too deeply", id="deep"),
    ],
)
def test_bad_instances(text, words):
    with pytest.raises(InvalidInstance, match=words):
        parse_instance(text)


def test_a_small_file_cannot_declare_a_vast_instance():
    nodes = [{"id": str(i), "parent": "0" if i else None} for i in range(5000)]
    with pytest.raises(InvalidInstance, match="above the limit of 20,000,000 pairs"):
        parse_instance(json.dumps({"products": list(range(5000)), "nodes": nodes}))


def test_a_file_above_the_limit_is_not_read():
    with open("vast.json", "wb") as file:
        file.truncate(3 * 2**30)
    with pytest.raises(InvalidInstance, match="above the limit of 2,048 MiB"):
        treeflow.read("vast.json")


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"]
)
@pytest.mark.filterwarnings("ignore:not UTF-8")
def test_encodings(encoding, paper):
    named = paper.replace(products=["сталь", "медь"])
    Path("in.json").write_bytes(format_instance(named).encode(encoding))
    assert treeflow.read("in.json") == named


def test_a_solution_may_list_its_nodes_in_any_order(paper):
    document = json.loads(format_solution(paper, treeflow.solve(paper)))
    document["nodes"].reverse()
    assert treeflow.check(paper, parse_solution(paper, json.dumps(document | {"seconds": 1})))
    for nodes, words in ((document["nodes"][1:], "missing"), (document["nodes"] * 2, "twice")):
        with pytest.raises(InvalidSolution, match=words):
            parse_solution(paper, json.dumps(document | {"nodes": nodes}))


def test_format_2_keeps_pairs_closed_and_proofs_whole(random_pairs):
    validators = schema("instance-2"), schema("solution-2")
    for seed in range(150):
        instance = random_pairs(seed) if seed % 5 else dense_twin(random_pairs(seed))
        solution = treeflow.solve(instance)
        texts = format_instance(instance, format=2), format_solution(instance, solution, format=2)
        copy = parse_instance(texts[0])
        assert copy == instance and len(copy.pairs.node) == len(instance.pairs.node)
        assert all(treeflow.check(x, parse_solution(x, texts[1])) for x in (copy, instance))
        for validator, text in zip(validators, texts, strict=True):
            validator.validate(json.loads(text))


def test_format_1_of_a_sparse_instance_proves_its_dense_twin(random_pairs):
    for seed in range(100):
        instance = random_pairs(seed)
        treeflow.write(instance, "in.json", format=1)
        treeflow.write_solution(instance, treeflow.solve(instance), "out.json", format=1)
        twin = treeflow.read("in.json")
        assert not twin.sparse and twin == instance
        assert all(
            treeflow.check(x, treeflow.read_solution(x, "out.json")) for x in (twin, instance)
        )


def test_format_2_is_written_only_when_asked_for(cli):
    pairs = treeflow.Instance.from_pairs([-1, 0], [1], [1])
    routes = transportation([1, 1], [1], [[1], [None]])
    for instance, version in ((pairs, 2), (routes, 1), (routes.replace(offset=1), 1)):
        treeflow.write(instance, "in.json")
        assert f"treeflow-instance/{version}" in Path("in.json").read_text()
    assert cli("convert", "in.json", "out.json", "--format", "2")[0] == 0
    assert treeflow.read("out.json").sparse
    with pytest.raises(treeflow.InvalidInput, match="format 2 lists only the open"):
        treeflow.write(treeflow.Instance.from_pairs([-1, 0, 0], [0], [10**7]), "in.json", format=1)


@pytest.mark.parametrize(
    ("node", "words"),
    [
        ({"products": ["pumps"]}, "node 'r': 'pumps' is not among .* did you mean 'pump'"),
        ({"products": "pump"}, "node 'r': products is 'pump'"),
        ({"products": [["pump"]]}, "is not among"),
        ({"products": ["pump", "pump"]}, "node 'r', product 'pump' is listed twice"),
        ({"products": ["tank"], "cost": [1, 2]}, r"one number for each of its products \(1\)"),
        ({"cost": [1]}, r"one number for each of its products \(0\)"),
        ({"products": ["tank"], "cost": ["x"]}, "node 'r', product 'tank': cost is the text"),
        ({"products": ["tank"], "lower": [-1]}, "node 'r', product 'tank': lower is -1"),
    ],
)
def test_bad_pairs_in_a_file(node, words):
    document = {"format": "treeflow-instance/2", "products": ["pump", "tank"]}
    with pytest.raises(InvalidInstance, match=words):
        parse_instance(json.dumps(document | {"nodes": [{"id": "r"} | node]}))


def test_a_solution_cannot_list_a_closed_pair():
    nodes = [{"id": "0", "products": ["0"], "flow": [1]}]
    text = json.dumps({"format": "treeflow-solution/2", "status": "feasible", "nodes": nodes})
    with pytest.raises(InvalidSolution, match="product '0' is not a pair of the instance"):
        parse_solution(treeflow.Instance.from_pairs([-1], [0], [1]), text)


def test_a_double_in_any_spelling_is_read_as_one():
    numbers = parse_document('{"x": [0.000012345678901234568, 2.50, 1E2, 0.10000000000000001]}')[
        "x"
    ]
    assert list(map(type, numbers)) == [float, float, float, Decimal]
