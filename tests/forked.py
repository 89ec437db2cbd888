"""Run the command in a process of its own, forked from one that has imported the libraries, which takes seconds."""

import atexit
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_LIBRARIES = [
    "prodnet.pipelines.cli.running",
    "prodnet.pipelines.report.page",
    "prodnet.validation.custom_expectations",
    "linopy",
]


def run_forked(arguments, cwd, environment):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_LIBRARIES)
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("out", "err")]
        process = context.Process(target=_command, args=(arguments, cwd, environment, outputs))
        process.start()
        process.join(400)
        process.kill()
        texts = [file.read_text(encoding="utf-8") for file in outputs]
    return subprocess.CompletedProcess(arguments, process.exitcode, *texts)


def _command(arguments, cwd, environment, outputs):
    from prodnet.pipelines.cli.main import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["prodnet", *arguments]
    for number, file in enumerate(outputs, 1):
        os.dup2(os.open(file, os.O_WRONLY | os.O_CREAT), number)
    main()
    atexit._run_exitfuncs()
