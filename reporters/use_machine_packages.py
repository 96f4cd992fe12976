"""Makes .venv from the Python on the PATH that has most of the project's packages. The arguments are modules it must have."""

import glob
import json
import os
import re
import subprocess
import sys

VENV = os.path.abspath(".venv")
# Debian gives some of these programs other names, and the ones on the PATH may belong to another Python.
PROGRAMS = {"pytest": "pytest", "coverage": "coverage", "django-admin": "django"}
SURVEY = """
import importlib.metadata, importlib.util, json, sys
print(json.dumps({
    "modules": [name for name in sys.argv[1:] if importlib.util.find_spec(name)],
    "packages": [one.metadata["Name"] or "" for one in importlib.metadata.distributions()],
}))
"""


def normal(name):
    return re.sub(r"[-_.]+", "-", name).lower().replace("-binary", "")


def names_in(patterns, name):
    names = set()
    for path in (path for pattern in patterns for path in glob.glob(pattern)):
        with open(path, encoding="utf-8", errors="replace") as file:
            names.update(map(normal, re.findall(name, file.read(), re.MULTILINE)))
    return names


def interpreters():
    folders = [folder for folder in os.get_exec_path() if os.path.isabs(folder) and not folder.startswith(VENV)]
    paths = [os.path.join(os.path.realpath(folder), "python3") for folder in folders]
    return [path for path in dict.fromkeys(paths) if os.access(path, os.X_OK)]


def survey(python, modules):
    # From another folder, so that the project's own folders do not count as installed modules.
    answer = subprocess.run([python, "-c", SURVEY, *modules], capture_output=True, cwd="/")
    found = json.loads(answer.stdout.splitlines()[-1]) if answer.returncode == 0 else {"modules": [], "packages": []}
    return {"python": python, "modules": found["modules"], "packages": set(map(normal, found["packages"]))}


def add_program(name, module):
    path = os.path.join(VENV, "bin", name)
    with open(path, "w", encoding="utf-8") as file:
        file.write('#!/bin/sh\nexec "$(dirname "$0")/python" -m %s "$@"\n' % module)
    os.chmod(path, 0o755)


def main(needed):
    required = names_in(["*requirements*.txt", "requirements/*.txt"], r"^([A-Za-z][\w.-]*)(?![\w.+-]*:)")
    mentioned = names_in(["pyproject.toml", "setup.py", "setup.cfg", "Pipfile"], r"""(?:^\s*|["'])([A-Za-z][\w.-]*)""")
    surveys = [survey(python, [*needed, *PROGRAMS.values()]) for python in interpreters()]
    able = [one for one in surveys if set(needed) <= set(one["modules"])]
    if not able:
        sys.exit("No python3 on the PATH has %s. Install that, or set gate.setup." % " and ".join(needed))
    best = max(able, key=lambda one: len(one["packages"] & (required | mentioned)))
    subprocess.run([best["python"], "-m", "venv", "--clear", "--without-pip", "--system-site-packages", VENV], check=True)
    for name, module in PROGRAMS.items():
        if module in best["modules"]:
            add_program(name, module)
    lacking = ", ".join(sorted(required - best["packages"]))
    print("Using the packages of %s.%s" % (best["python"], lacking and " It lacks %s." % lacking))


main(sys.argv[1:])
