"""The result tables. The warehouse's views and comments, the workbook and the reference page follow from this file."""

from prodnet.model.schema.types import Column, Table


def _text(name: str, meaning: str) -> Column:
    return Column(name, "text", meaning)


def _key(name: str, meaning: str = "") -> Column:
    return Column(name, "text", meaning or f"The {name.replace('_', ' ')}", key=True)


def _number(name: str, meaning: str, unit: str = "") -> Column:
    return Column(name, "number", meaning, unit)


def _money(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "money")


def _count(name: str, meaning: str) -> Column:
    return Column(name, "integer", meaning)


def _flag(name: str, meaning: str) -> Column:
    return Column(name, "boolean", meaning)


def _table(name: str, meaning: str, *columns: Column) -> Table:
    return Table(name, meaning, columns)


def _flow(name: str, meaning: str, *keys: str, by_mode: bool = False) -> Table:
    quantity = _number("quantity", "How much", "units")
    return _table(name, meaning, PERIOD, *map(_key, keys), _key("product"), quantity, *[_key("mode")] * by_mode)


RUN_KEYS = (
    _text("scenario", "The scenario's name"),
    _text("version", "Hash of what was solved"),
    _text("run_id", "The run, as in the Dagster UI"),
)
PERIOD, PLANT = _key("period"), _key("plant")
WHEN = (
    Column("interval", "integer", "Counted from 0; as a rule a year", key=True),
    _text("period", "The period that it belongs to; blank for depreciation past the horizon"),
    _key("category", "A cost category, or `revenue`"),
)
STATUS = _text("status", "optimal, feasible, infeasible or no_solution")
TOTAL = _money("total_cost", "Discounted cost over the horizon, after tax")
PROXIMITY = _number("proximity", "Sum of score times units delivered", "points")
REVENUE = _money("revenue", "Discounted revenue over the horizon")
PROFIT = _money("profit", "revenue less total_cost")
CO2 = _number("co2", "Emissions over the horizon", "CO2")
GAP = _number("gap", "Share of the cost (or profit, if that is a goal) by which a plan could be better", "fraction")
DISCOUNTED = _money("discounted_amount", "The amount, discounted to the first period")
ORIGIN = _key("origin", "The plant that made the units, bought them in, or held them at the start")
DESIGN = _text("design", "Its openings and closings, in words")
STATES = (
    _flag("is_open", "Open in this period"),
    _flag("opened", "Opens at the start of this period"),
    _flag("closed", "Closes at the start of this period"),
)

_RECORDS = (
    _table(
        "runs",
        "One row per run",
        Column("started_at", "timestamp", "When the run began, in UTC"),
        Column("finished_at", "timestamp", "When it was published, in UTC"),
        _text("status", "optimal, feasible, valid, invalid, infeasible, no_solution or error"),
        TOTAL,
        PROXIMITY,
        _money("bound", "No plan costs less (if profit is a goal: earns more), under the goals before that one"),
        GAP,
        _number("search_gap", "The widest gap that any pass of the search ended with", "fraction"),
        _flag("timed_out", "The time limit ended a pass of the search"),
        _number("build_seconds", "Time to build the model", "seconds"),
        _number("solve_seconds", "Time to solve it", "seconds"),
        _text("code_version", "The release of prodnet and a hash of its code and solver"),
        _text("reused_from", "The run whose plan this one reused"),
        _text("kept_from", "The scenario's previous run, if its plants and segments were kept"),
        _text("description", "The scenario's description"),
        _text("currency", "The scenario's currency"),
        _text("settings", "Options, objectives, aggregation, solver, analyses, constraints and hedge, as JSON"),
        REVENUE,
        PROFIT,
        CO2,
        _money("hedge_objective", "A hedge's goal, as a cost. `status`, `bound` and `gap` are then about this"),
        _flag("plants_settled", "It is proven that no plan which ends with other plants open does better"),
    ),
    _table(
        "sources",
        "The files that a run read",
        _text("table_name", "The input table, `raw.NAME` for a raw one, or `scenario` for a scenario or mapping file"),
        _text("file", "The file"),
        _text("sheet", "The sheet, in a workbook"),
        _text("sha256", "Hash of the file's bytes"),
        _count("row_count", "Rows read"),
    ),
    _table(
        "mappings",
        "What became of the raw rows behind each mapped table: one row per item of its mapping",
        _text("table_name", "The input table"),
        _text("raw_table", "The raw table under `from`; blank for `sql`"),
        _count("rows_read", "Rows read, after `unpivot`; blank for `sql`"),
        _count("rows_dropped", "Rows that `where` and `having` left out; blank for `sql`"),
        _count("rows_kept", "Rows of the mapped table, before repeated keys add up"),
    ),
    _table(
        "changes",
        "The scenario's changes, in the order in which they apply",
        _text("file", "The scenario file"),
        _count("row_number", "The line"),
        _text("sentence", "What it does"),
    ),
    _table(
        "cost_check",
        "Each standard_cost beside the cost that the input tables imply",
        _key("product"),
        _money("standard_cost", "As in products"),
        _money("rolled_up_cost", "Parts, processing and wages of one unit; blank if it or a part has no source"),
        _number("ratio", "rolled_up_cost / standard_cost; blank where that is 0"),
    ),
    _table(
        "problems",
        "Errors and warnings",
        _text("severity", "error or warning"),
        _text("table_name", "The input table"),
        _text("file", "The file"),
        _text("sheet", "The sheet, in a workbook"),
        _count("row_number", "The row, as an editor numbers it"),
        _text("column_name", "The column"),
        _text("value", "What the cell holds"),
        _text("message", "What is wrong, and what to do"),
    ),
)

_PLAN = (
    _table(
        "costs",
        "Cost by period, plant and category. The sender bears transfers and deliveries, the receiver purchases",
        PERIOD,
        _key("plant", "The plant; blank for lost sales and the home company's tax"),
        _key("category", "The cost category"),
        _money("amount", "The cost in all intervals of its period. An opening has its building and tax relief here"),
        DISCOUNTED,
    ),
    _table("plants", "Which plants are open when", PERIOD, PLANT, *STATES),
    _table(
        "segments",
        "Which segments are open when, and their load",
        PERIOD,
        PLANT,
        _key("segment"),
        *STATES,
        _count("shifts", "Shifts run"),
        _number("hours_used", "Hours of production", "hours"),
        _number("hours_available", "Usable hours at these shifts", "hours"),
    ),
    _table(
        "workforce",
        "People per worker group",
        PERIOD,
        PLANT,
        _key("worker_group"),
        _count("headcount", "People employed"),
        _count("hires", "People hired at the start of the period"),
        _count("layoffs", "People laid off at the start of the period"),
        _number("flex_hours", "Hours above (or, if negative, below) the regular ones", "hours"),
        _number("hours_worked", "Worker hours of production", "hours"),
    ),
    _flow(
        "production", "What is made where. A work plan counts at its highest step", "plant", "segment", "worker_group"
    ),
    _flow("purchases", "Material bought", "supplier", "plant"),
    _flow("external", "Components and final products bought in", "external_unit", "plant"),
    _flow("transfers", "Shipments between plants", "from_plant", "to_plant", by_mode=True),
    _flow("deliveries", "Shipments to customers", "plant", "region", by_mode=True),
    _flow("surplus", "What a plant makes or receives and does not use", "plant"),
    _table(
        "operations",
        "The work on each routing, at every step",
        PERIOD,
        PLANT,
        *map(_key, ("segment", "worker_group", "product", "route")),
        Column("step", "number", "The step", key=True),
        _number("quantity", "Units started, with those that are scrapped", "units"),
        _number("hours", "Hours of the segment", "hours"),
        _number("worker_hours", "Hours of the worker group; 0 where there is none", "hours"),
    ),
    _table(
        "allocations",
        "Which plant is qualified for which family when",
        PERIOD,
        PLANT,
        _key("family"),
        _flag("is_qualified", "Qualified in this period"),
        _flag("qualified", "Qualifies at the start of this period"),
        _flag("dropped", "Gives the qualification up at the start of this period"),
        _money("qualification_cost", "What qualifying costs in this period, undiscounted"),
    ),
    _flow("stock", "Stock at the end of each period", "plant"),
    _table(
        "stock_origins",
        "That stock, for made products, by origin",
        PERIOD,
        PLANT,
        _key("product"),
        ORIGIN,
        _number("quantity", "How much", "units"),
    ),
    _table(
        "duties",
        "Each shipment of a product that pays duty on some lane, by origin. Duty on purchases is not in it",
        PERIOD,
        _key("from_plant", "The sender"),
        _key("destination", "The plant or region that receives it"),
        _key("product"),
        ORIGIN,
        _number("quantity", "How much", "units"),
        _money("amount", "The duty in all intervals of the period, undiscounted"),
        _money("top_up", "The part of it above the lane's own duty, which goods pay that are only passed on"),
        _key("kind", "transfer or delivery"),
        _key("mode"),
    ),
    _table(
        "sales",
        "What becomes of each demand",
        PERIOD,
        _key("region"),
        _key("product"),
        _number("demand", "Units wanted", "units"),
        _number("delivered", "Units delivered", "units"),
        _number("lost", "Units not delivered", "units"),
        _money("revenue", "Price times units delivered, in all intervals of the period"),
        _money("discounted_revenue", "The revenue, discounted to the first period"),
    ),
    _table(
        "emissions",
        "CO2 by source. The sender bears transfers and deliveries, the receiver purchases",
        PERIOD,
        PLANT,
        _key("source", "plant, production, purchases, external or transport"),
        _number("amount", "Emitted", "CO2"),
    ),
    _table(
        "discounts",
        "Each offer whose purchases reach a break. `costs` has the discount at the plants that buy",
        PERIOD,
        _key("source", "The supplier or external unit"),
        _key("product"),
        _number("quantity", "What all plants together buy", "units"),
        _number("from_quantity", "The highest break reached", "units"),
        _money("amount", "The discount in all intervals of the period, undiscounted"),
    ),
    _table(
        "payments",
        "All money by the interval in which it is due",
        *WHEN,
        _money("amount", "Undiscounted. What is paid is positive, and what is received negative"),
        _money("invested", "The part of it that is for openings and qualifications"),
    ),
    _table(
        "cost_to_serve",
        "Costs traced to what was delivered. With the remainders it sums to `costs`",
        PERIOD,
        _key("region", "The region; blank for the remainder"),
        _key("product", "The product; blank for the remainder"),
        _key("category", "The cost category"),
        _money("amount", "The cost in all intervals of the period, undiscounted. Tax is in the remainder"),
    ),
)

_WITH_PLAN = (
    _table(
        "progress",
        "Best value and bound during the search",
        _number("seconds", "Time since the search began", "seconds"),
        _text("step", "The pass of the search. With groups, first the groups, then the products, then the proof"),
        _number("best", "The goal's value in the best plan so far. In a step on groups, that of the groups"),
        _number("bound", "No plan does better than this. Blank while groups or a proposed design are solved"),
        GAP,
    ),
    _table(
        "product_groups",
        "The members of each product group",
        _key("product"),
        _text("product_group", "Its group"),
        _number("weight", "Its share of the group", "fraction"),
    ),
    _table(
        "group_usage",
        "How often each group uses each component and material",
        _key("product_group"),
        _key("component", "A direct part of a member"),
        _number("frequency", "Weighted share of the members that use it", "fraction"),
        _number("quantity", "Mean units in one unit of the group", "units"),
    ),
    _table(
        "aggregation",
        "The cost on product groups beside the real one. This says nothing of how good the plan is",
        _money("grouped_cost", "Cost of the plan for the groups"),
        _money("detailed_cost", "Cost of the plan for the real products"),
        _number("error", "(grouped - detailed) / detailed", "fraction"),
    ),
    _table(
        "hedge",
        "Each future under the hedged design. If profit is the goal, every cost here is less revenue",
        _key("future", "The scenario's name"),
        _number("probability", "As stated", "fraction"),
        _money("total_cost", "Least cost under the hedged design"),
        _money("own_best_cost", "Least cost had this future been known"),
        _money("regret", "total_cost less own_best_cost"),
        _money("own_best_bound", "No plan for this future costs less"),
        _text("unhedged_status", "Under the design that the scenario's own data would choose, held up to `until`"),
        _money("unhedged_cost", "Least cost under that design; blank if there is no plan"),
        _money("unhedged_bound", "No plan under that design costs less"),
        _text("later", "What this future opens, closes and qualifies after `until`"),
        _text("own_best_design", "What it would do, had it been known"),
        _text("future_version", "Hash of its data, options and constraints, under the hedge's goal"),
    ),
    _table(
        "hedge_summary",
        "A hedge in one row. If profit is the goal, every cost here is less revenue",
        _money("expected_cost", "Mean of the futures' costs under the hedged design, by their probabilities"),
        _money("tail_cost", "Mean cost of the worst `tail` of probability"),
        _money("value_of_hedging", "The goal under the unhedged design less the hedged; blank if a future has no plan"),
        _money("value_of_information", "Expected regret"),
        _money("value_of_hedging_low", "What the bounds prove of value_of_hedging"),
        _text("until", "The last period whose design all futures share"),
        _text("design", "What opens, closes and qualifies up to then; blank for nothing"),
        _text("unhedged_design", "The same for the scenario's own data alone"),
        _text("blind_until", "The last period in which all futures have the same data, headcounts and closing stock"),
    ),
)

_ANALYSES = (
    _table(
        "findings",
        "What each analysis found, in sentences",
        _key("analysis"),
        _count("position", "Order within the analysis"),
        _text("sentence", "The finding"),
        _text("request", "Hash of the settings that the analysis ran with; blank if it did not finish"),
    ),
    _table(
        "limits",
        "Use, slack and worth of each limit, with plants, segments, shifts and headcount as planned",
        PERIOD,
        _key(
            "rule",
            "segment_hours, worker_hours, supplier_capacity, external_capacity, transfer_capacity, stock_capacity, "
            "ramp_up, co2_cap, or the name of a constraint",
        ),
        _key("plant", "The plant; for a transfer, the sender"),
        _key("subject", "The segment, worker group, source, receiving plant, family or region"),
        _key("product"),
        _number("used", "Hours or units used"),
        _number("available", "The limit"),
        _number("slack", "How far from the limit"),
        _money("shadow_price", "Discounted gain from easing it by one; blank if time ran out, or it counts decisions"),
        _key("mode", "Of a transfer"),
        _key("side", "max, or min for a constraint's minimum"),
    ),
    _table(
        "marginal_costs",
        "Cost of serving one more unit, with plants, segments, shifts and headcount as planned",
        PERIOD,
        _key("region"),
        _key("product"),
        _money("marginal_cost", "Discounted cost of one more unit; blank if there is no room for it"),
    ),
    _table(
        "decisions",
        "Each decision against its opposite, ranked. If profit is a goal, every cost here is less revenue",
        PLANT,
        _key("segment", "Blank for a plant"),
        _text("decision", "open, close, keep_open or keep_closed"),
        _text("period", "Of its first change; blank if there is none"),
        _text("status", "Of the opposite: optimal, feasible, infeasible or no_solution"),
        _money("alternative_cost", "Least cost found with the opposite"),
        _money("alternative_bound", "No plan with the opposite costs less"),
        _money("value", "alternative_cost less the best plan for the money goal alone"),
        _flag("proven", "The opposite's bound lies above that plan, or it has no plan"),
        _money("value_low", "The true value is at least this"),
        _money("value_high", "The true value is at most this"),
        _text("instead", "What the best plan with the opposite does otherwise than the scenario's"),
    ),
    _table(
        "status_quo",
        "Cost with plants and segments left as they are",
        PERIOD,
        _key("category"),
        DISCOUNTED,
    ),
    _table(
        "savings",
        "The plan's plants and segments against today's, each run at least cost",
        _key("category", "A cost category, `total`, and if it differs or is a goal, `revenue` as a negative cost"),
        _money("status_quo_cost", "Discounted cost of the status quo"),
        _money("plan_cost", "Discounted cost of the plan's plants and segments, run at least cost"),
        _money("saving", "Status quo less plan"),
        _flag("proven", "The bound of the dearer side lies above the total of the cheaper"),
    ),
    _table(
        "cash_flow",
        "Undiscounted cash at its own date, with payments negative",
        *WHEN,
        _money("plan", "With the plan's plants and segments, run at least cost"),
        _money("status_quo", "With today's; blank if they allow no plan"),
        _money("difference", "plan less status_quo"),
    ),
    _table(
        "business_case",
        "The plan against doing nothing, from the differences in `cash_flow`. Blank if today's sites allow no plan",
        _money("npv", "The discounted differences, which is the saving"),
        _number("irr", "Per interval; blank unless the sign changes once, from paying to earning", "fraction"),
        _count("payback", "The first interval from which the running sum is never again negative; blank if none"),
        _count("discounted_payback", "The same for the discounted differences"),
        _money("peak_funding", "The deepest that the undiscounted running sum gets, as a positive amount"),
        _money("investment", "Openings and qualifications beyond the status quo's, undiscounted"),
        _money("npv_low", "By the bound, no way to run today's sites brings the npv below this"),
        _number("lost_quantity", "Demand that must be met and that today's sites cannot serve, in all", "units"),
    ),
    _table(
        "horizon",
        "The best plan if the last period went on, with no site changing in the added time",
        _count("extra", "Intervals added"),
        STATUS,
        TOTAL,
        _money("npv", "Against doing nothing over that longer time"),
        _flag("design_changed", "Plants or segments differ from the scenario's own plan"),
        _money("gain", "Against the plan's own plants and segments over that time; blank if they cannot last"),
        _flag("proven", "Other plants or segments are proven better than the plan's"),
        _flag("by_horizon", "That is proven, and they are not simply the best for money without the added time"),
        DESIGN,
        PROFIT,
        GAP,
    ),
    _table(
        "timing",
        "Each opening and closing of a plant, one period earlier and later. Under profit, cost is less revenue",
        PLANT,
        _key("decision", "open or close"),
        _key("period", "As planned"),
        _key("shifted_to", "As tried"),
        STATUS,
        _money("value", "Least cost with the shift, less the least cost with the planned date"),
        _money("value_low", "The true value is at least this"),
        _money("value_high", "The true value is at most this"),
    ),
    _table(
        "sweeps",
        "The best plan at each value of a swept input",
        _key("sweep", "The sweep's name"),
        _number("value", "The value, or the factor under `factors`"),
        STATUS,
        TOTAL,
        PROXIMITY,
        GAP,
        _flag("design_changed", "Plants or segments differ from the scenario's own plan"),
        _flag("turning_point", "Plants or segments differ from the point before"),
        DESIGN,
        PROFIT,
        CO2,
    ),
    _table(
        "sweep_volumes",
        "Output per plant at each point of a sweep",
        _key("sweep"),
        _number("value", "As in `sweeps`"),
        PLANT,
        _number("quantity", "Final products made over the horizon", "units"),
    ),
    _table(
        "tornado",
        "Inputs ranked by their effect on cost. If profit is a goal, every cost here is less revenue",
        _count("rank", "1 is the input with the most money behind it"),
        _key("parameter", "The input"),
        _number("factor", "What it was multiplied by"),
        _money("estimate", "Change in cost if quantities stayed, or if they, shifts and people followed demand"),
        _text("status", "Of the re-optimised plan; `estimated` where there is none"),
        _money("base_cost", "Least cost with no change"),
        _money("total_cost", "Least cost when re-optimised"),
        _money("kept_cost", "Least cost with the plan's plants and segments; blank if they cannot cope"),
        _money("regret", "kept_cost less total_cost"),
        _flag("proven", "The bound on kept_cost lies above total_cost"),
        _flag("design_changed", "Re-optimising changes plants or segments"),
    ),
    _table(
        "pareto",
        "The trade between money and proximity or CO2",
        _count("point", "1 is the best in money"),
        TOTAL,
        PROXIMITY,
        GAP,
        DESIGN,
        PROFIT,
        CO2,
    ),
    _table(
        "stress",
        "The loss of one plant or source, with plants and segments as planned",
        _key("kind", "plant, supplier or external_unit"),
        _key("subject", "What is lost"),
        STATUS,
        _number("unmet_quantity", "Demand that goes undelivered because of the loss", "units"),
        _money(
            "extra_cost", "Least cost with the loss, less that without. Undelivered units count at their price, if any"
        ),
        _number("owed_quantity", "The part of unmet_quantity that min_share does not let go", "units"),
        _text("broken_rules", "The constraints that cannot be kept after the loss"),
    ),
    _table(
        "robustness",
        "Each scenario's plants and segments under each scenario's data",
        _key("design_of", "Whose plants and segments are held"),
        _key("data_of", "Whose data applies"),
        STATUS,
        TOTAL,
        _money("regret", "Cost above (if profit is a goal: profit below) the best plan for that data"),
        PROFIT,
    ),
    _table(
        "trials",
        "Outcomes of `prodnet check --trials`",
        _key("trial", "product_alone, status_quo or extreme"),
        _key("subject", "The product, period or case"),
        _key("measure", "What was compared"),
        _number("expected", "The value or limit that follows from the input"),
        _number("found", "What the model gave"),
        _flag("passed", "Whether they agree; blank where the trial could not be decided"),
        _text("note", "What the row means"),
    ),
)

PLAN_TABLES = [table.name for table in _PLAN]
RESULTS = {table.name: table for table in (*_RECORDS, *_PLAN, *_WITH_PLAN, *_ANALYSES)}
