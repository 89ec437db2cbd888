import polars as pl
import pytest

from prodnet.model.planning.groups.grouping import group_products
from prodnet.model.planning.planner import make_plan
from prodnet.model.search.deadline import Deadline
from prodnet.model.settings import Aggregation
from tests.support import CASES, ROOT, SHARED, edit_rows, load, needs_shared, solve, with_keys, write_network


def variants(folder, groups, parts, hours=None, **tables):
    """Final products on one line. `parts` gives each one's screws and frames."""
    base = {
        "periods": "period\n1\n2\n",
        "plants": "plant\nA\n",
        "regions": "region\nR\n",
        "segments": "plant,segment,capacity_hours\nA,line,9000\n",
        "products": "product,kind,group\nscrew,material,\nframe,material,\n"
        + "".join(f"{p},final,{p[0]}\n" for p in parts),
        "supply": "supplier,product,unit_cost\nS,screw,0.01\nS,frame,500\n",
        "bom": "parent,child,quantity\n" + "".join(f"{p},screw,{s}\n{p},frame,{f}\n" for p, (s, f) in parts.items()),
        "routings": "plant,segment,product,hours_per_unit\n"
        + "".join(f"A,line,{p},{(hours or {}).get(p, 1)}\n" for p in parts),
        "demand": "product,region,quantity\n" + "".join(f"{p},R,10\n" for p in parts),
        "deliveries": "plant,region\nA,R\n",
    }
    return write_network(folder, f"aggregation: {{groups: {groups}}}", base, **tables)


def grouped(path):
    network, settings = load(path)
    grouping = group_products(network, settings.aggregation)
    members = grouping.tables["product_groups"].group_by("product_group").agg("product")["product"]
    return sorted(sorted(group) for group in members), grouping


FOUR = {"a1": (1, 1), "a2": (90, 1), "b1": (1, 2), "b2": (90, 2)}


def test_a_screw_does_not_count_like_a_frame(tmp_path):
    assert grouped(variants(tmp_path, 2, FOUR))[0] == [["a1", "a2"], ["b1", "b2"]]


def test_hours_count_too(tmp_path):
    segments = "plant,segment,capacity_hours,fixed_cost\nA,line,9000,450000\n"
    assert grouped(variants(tmp_path, 2, FOUR, {"a2": 90, "b2": 90}, segments=segments))[0] == [
        ["a1", "b1"],
        ["a2", "b2"],
    ]


@pytest.mark.parametrize(
    "tables",
    [
        {"deliveries": "plant,region,product,duty_rate\nA,R,,0\nA,R,a1,0.2\n"},
        {"external": "external_unit,product,unit_cost\nX,a1,900\n"},
        {
            "bom": "parent,child,quantity\na1,frame,1\n",
            "supply": "supplier,product,unit_cost,capacity\nS,frame,500,40\n",
        },
        {"bom": "parent,child,quantity\na2,a1,1\n"},
    ],
)
def test_what_would_distort_the_plan_is_kept_apart(tables, tmp_path):
    groups, grouping = grouped(variants(tmp_path, 1, FOUR, **tables))
    assert groups == [["a1"], ["a2", "b1", "b2"]]
    assert "need 2 groups, not 1" in grouping.problems[0].message


def test_a_given_group_with_a_part_of_its_own_is_split(tmp_path):
    groups, grouping = grouped(variants(tmp_path, "given", FOUR, bom="parent,child,quantity\na2,a1,1\n"))
    assert groups == [["a1"], ["a2"], ["b1", "b2"]]
    assert "'a' is split into 2" in grouping.problems[0].message


def test_weights_usage_and_error(tmp_path):
    path = variants(tmp_path, "given", {"a1": (0, 1), "a2": (4, 3)}, history="product,quantity\na1,30\na2,10\n")
    tables = grouped(path)[1].tables
    assert tables["product_groups"].rows() == [("a1", "a", 0.75), ("a2", "a", 0.25)]
    assert tables["group_usage"].rows() == [("a", "frame", 1, 1.5), ("a", "screw", 0.25, 1)]
    plan = solve(*load(path))
    assert plan.tables["aggregation"].row(0) == pytest.approx((30000.4, 40000.8, 30000.4 / 40000.8 - 1))
    assert (plan.status, plan.bound, plan.gap) == ("feasible", None, None)
    assert "off by -25.0%" in plan.problems[0].message


def test_more_opens_only_if_the_real_products_need_it(tmp_path):
    segments = "plant,segment,capacity_hours,initially_open,opening_cost\nA,line,30,true,0\nA,spare,999,false,50\n"
    routings = "plant,segment,product,hours_per_unit\n" + "".join(
        f"A,{s},a1,1\nA,{s},a2,9\n" for s in ("line", "spare")
    )
    path = variants(
        tmp_path,
        "given",
        {"a1": (1, 1), "a2": (1, 1)},
        segments=segments,
        routings=routings,
        history="product,quantity\na1,99\na2,1\n",
        demand="product,region,period,quantity\na1,R,2,10\na2,R,2,10\n",
    )
    plan = solve(*load(path))
    assert plan.tables["segments"].filter("opened")["segment"].to_list() == ["spare"]
    assert "could not serve the real products" in plan.problems[-1].message


def test_a_tolerance_is_spent_once_and_not_again_on_the_way_back(tmp_path):
    """A costs 2,000 in all. 10% opens B for 100, and moves 10 units there for 10 more each."""
    tables = {
        "periods": "period\n1\n",
        "plants": "plant,initially_open,opening_cost\nA,true,0\nB,false,100\n",
        "segments": "plant,segment,capacity_hours\nA,line,99\nB,line,99\n",
        "routings": (
            "plant,segment,product,hours_per_unit,unit_cost\nA,line,a1,1,100\nA,line,a2,1,100\nB,line,a1,1,110\n"
            "B,line,a2,1,110\n"
        ),
        "deliveries": "plant,region\nA,R\nB,R\n",
        "proximity": "plant,region,score\nB,R,1\n",
    }
    path = variants(tmp_path, "given", {"a1": (0, 0), "a2": (0, 0)}, **tables)
    plan = solve(
        *load(
            with_keys(
                path, options={"first_period": "free"}, objectives=[{"name": "cost", "tolerance": "10%"}, "proximity"]
            )
        )
    )
    assert (plan.total_cost, plan.proximity) == pytest.approx((2200, 10))


@pytest.mark.thorough
def test_identical_products_merge_with_no_error(tmp_path):
    path = write_network(
        tmp_path,
        "aggregation: {groups: 2}",
        {file.stem: file.read_text() for file in (CASES / "mixed-01" / "data").iterdir()},
    )

    def twins(row):
        key = next((key for key in ("product", "parent") if row.get(key, "").startswith("F")), None)
        halved = {
            name: float(row[name]) / 2 for name in ("quantity", "min_production") if key == "product" and row.get(name)
        }
        return [row | halved | {key: row[key] + twin} for twin in "ab"] if key else [row]

    for file in (tmp_path / "data").iterdir():
        edit_rows(file, twins)
    plan = solve(*load(path))
    assert plan.tables["aggregation"].row(0) == pytest.approx((18273525.12, 18273525.12, 0), abs=0.02)


def test_as_many_groups_as_products_gives_the_ungrouped_optimum():
    network, settings = load(CASES / "mixed-01" / "scenario.yaml")
    plan = solve(network, settings.model_copy(update={"aggregation": Aggregation(groups=2)}))
    assert (plan.status, plan.total_cost) == ("optimal", pytest.approx(18273525.12))


def test_the_example_falls_into_its_families():
    network, settings = load(ROOT / "scenarios" / "paper" / "paper.yaml")
    grouping = group_products(network, settings.aggregation)
    finals = grouping.tables["product_groups"].join(network["products"].filter(kind="final"), on="product")
    assert (finals.height, finals["product_group"].n_unique()) == (200, 16)
    assert finals["product_group"].equals(finals["group"], check_names=False)


@needs_shared
def test_groups_can_be_fed_back_as_given():
    network, _ = load(SHARED / "cases" / "adventure-works" / "scenario.yaml")
    members = group_products(network, Aggregation(groups=16)).tables["product_groups"]
    assert members["product_group"].n_unique() < members.height / 4
    products = network.stated["products"].with_columns(
        group=pl.col("product").replace_strict(members["product"], members["product_group"], default=None)
    )
    again = group_products(network.with_tables(products=products), Aggregation(groups="given"))
    assert again.tables["product_groups"].sort("product").equals(members.sort("product"))


def test_every_bound_on_the_way_holds_for_the_real_products_and_no_plan_is_lost(tmp_path):
    network, settings = load(variants(tmp_path, 1, FOUR))
    plan = make_plan(network, settings, Deadline.for_seconds(60), prove=True)
    cost = 2 * 10 * (182 * 0.01 + 6 * 500)
    assert (plan.status, plan.total_cost, plan.bound) == ("optimal", pytest.approx(cost), pytest.approx(cost))
    progress = plan.tables["progress"]
    proof = pl.col("step").str.starts_with("proof")
    assert set(progress.filter(~proof)["bound"]) == {None}
    assert progress.filter(proof)["best"].null_count() == 0
