"""The process that plans for the workbench. It loads its libraries before the first run, and stays for the next."""

import gc
import os
import queue
import signal
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

HURRY = "hurry"


def work(pipe: Connection) -> None:
    """Takes a launch and its prepared input, or HURRY. Sends what changes in the job, and at last its `status`."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    gc.set_threshold(100_000, 20, 20)
    for stream in (1, 2):  # solvers write there from native code
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    with suppress(KeyboardInterrupt, OSError):
        _serve(pipe)
    os._exit(0)  # a solver may still be in native code


def _serve(pipe: Connection) -> None:
    from prodnet.model.formulation.builder import empty_model
    from prodnet.model.network.network import Network
    from prodnet.model.planning.goals import Progress
    from prodnet.model.planning.plan import Plan
    from prodnet.pipelines.actions.launch import launch
    from prodnet.pipelines.report import page, story
    from prodnet.pipelines.report.labels import labels_in
    from prodnet.pipelines.runs.onlooker import Onlooker
    from prodnet.validation.batches import batch_source

    orders: queue.Queue[Any] = queue.Queue()
    sending = threading.Lock()

    def tell(**news: Any) -> None:
        with sending:
            pipe.send(news)

    def listen() -> None:
        hurry = threading.Event()
        with suppress(EOFError, OSError):
            while True:
                if (message := pipe.recv()) == HURRY:
                    hurry.set()
                else:
                    orders.put((*message, hurry := threading.Event()))
        signal.raise_signal(signal.SIGINT)  # the workbench is gone
        orders.put(None)

    def hear(news: str | Progress) -> None:
        tell(progress=news) if isinstance(news, Progress) else tell(stage=news)

    def audited(network: Network, plan: Plan) -> None:
        names = labels_in(network.tables["plants"], "plant")
        tables = {own: plan.tables[own] for own in ("plants", "segments", "workforce")}
        named = {own: frame.with_columns(frame["plant"].replace(names)) for own, frame in tables.items()}
        goal = plan.money_goal if plan.hedge_objective is None else "hedge"
        best = {"cost": plan.cost, "profit": plan.profit, "hedge": plan.hedge_objective}[goal]
        tell(
            decisions=[*story.decisions(named), *story.people(named)],
            goal=goal,
            best=best,
            gap=plan.gap,
            settled=plan.plants_settled,
        )

    threading.Thread(target=listen, daemon=True).start()
    batch_source(), empty_model(), page.vega_bundle()
    gc.freeze()
    while order := orders.get():
        ending = launch(order[0], hear, Onlooker(order[2], audited, order[1]))
        tell(status=ending.status, run=ending.stored and ending.stored.run_id, problems=ending.problems)
