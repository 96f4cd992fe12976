"""Python loads this file from PYTHONPATH as it starts. It has pytest and Django report single tests, however started."""

import os
import sys

HERE = os.path.dirname(os.path.abspath(__file__))
FIRST_ENV = dict(os.environ)


def observe_pytest(module):
    import bugteam_pytest

    bugteam_pytest.env.update(os.environ)
    module.default_plugins = tuple(module.default_plugins) + ("bugteam_pytest",)


def observe_django(module):
    import bugteam_django

    bugteam_django.observe(module, FIRST_ENV)


def pass_variables_on(_module):
    """tox and nox give their commands an environment of their own."""
    import subprocess

    start = subprocess.Popen.__init__

    def start_observed(self, *args, **options):
        if options.get("env") is not None:
            env = dict(options["env"])
            env.update((name, value) for name, value in os.environ.items() if name.startswith("BUGTEAM_"))
            env["PYTHONPATH"] = os.pathsep.join(filter(None, [HERE, env.get("PYTHONPATH")]))
            options["env"] = env
        start(self, *args, **options)

    subprocess.Popen.__init__ = start_observed


HOOKS = {
    "_pytest.config": observe_pytest,
    "django.core.management.commands.test": observe_django,
    "django.test.runner": observe_django,
    "tox": pass_variables_on,
    "nox": pass_variables_on,
}


class AfterImport:
    """Calls a module's hook once the project has imported that module."""

    def find_spec(self, name, path=None, target=None):
        if name not in HOOKS:
            return None
        others = [finder for finder in sys.meta_path if hasattr(finder, "find_spec")]
        others = others[others.index(self) + 1 :]
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec is None or not hasattr(spec.loader, "exec_module"):
            return spec
        execute = spec.loader.exec_module

        def execute_and_hook(module):
            execute(module)
            hook = HOOKS.pop(module.__name__, None)
            if hook:
                hook(module)

        spec.loader.exec_module = execute_and_hook
        return spec


def load_hidden_sitecustomize():
    """This file stands before the one that the machine or the project may have."""
    from importlib.machinery import PathFinder

    spec = PathFinder.find_spec("sitecustomize", [path for path in sys.path if os.path.abspath(path) != HERE])
    if spec and spec.loader:
        from importlib.util import module_from_spec

        spec.loader.exec_module(module_from_spec(spec))


if sys.version_info[0] >= 3:
    if "BUGTEAM_RESULTS" in os.environ and "BUGTEAM_OBSERVED" not in os.environ:
        sys.meta_path.insert(0, AfterImport())
    load_hidden_sitecustomize()
