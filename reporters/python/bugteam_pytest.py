"""A pytest plugin. Unlike pytest's JUnit report, what it writes survives a run that is killed. PYTEST_DONT_REWRITE"""

import os

from bugteam_report import Report, is_observed

# The variables as they were before any conftest.py changed them.
env = {}


class Reporter:
    def __init__(self, config):
        self.root = str(config.rootdir)
        self.report = Report(
            "pytest",
            env=env,
            args=[str(arg) for arg in config.invocation_params.args],
            operands=[str(arg) for arg in config.args],
            patterns=config.getini("python_files"),
        )

    def add(self, result, **more):
        path, _, name = result.nodeid.partition("::")
        name, bracket, parameters = name.partition("[")
        names = name.split("::")
        crash = getattr(getattr(result.longrepr, "reprcrash", None), "message", "")
        self.report.add(
            file=os.path.join(self.root, path),
            name=" \u203a ".join(names) + bracket + parameters,
            status=result.outcome,
            error="%s\n%s" % (crash, result.longreprtext) if result.failed else None,
            selector=names[-1],
            **more
        )

    def pytest_collectreport(self, report):
        if report.failed:
            self.add(report, isLoadFailure=True)

    def pytest_runtest_logreport(self, report):
        # A plugin that repeats a test has an outcome of its own for the tries that do not count.
        if report.failed or report.skipped or (report.passed and report.when == "call"):
            self.add(report)

    def pytest_unconfigure(self):
        self.report.end()


def pytest_configure(config):
    if not is_observed() and hasattr(config, "invocation_params") and hasattr(config, "args"):
        config.pluginmanager.register(Reporter(config))
