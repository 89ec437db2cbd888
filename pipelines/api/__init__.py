"""Decide what to make where. Start from a `Workspace`:

    ws = prodnet.Workspace("workspace")
    run = ws.run("scenarios/baseline.yaml")
    run.table("production")

These three names are all that is public.
"""

from prodnet._run import Error, Run
from prodnet._workspace import Workspace

__all__ = ["Error", "Run", "Workspace"]
