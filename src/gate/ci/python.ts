import { posix } from "node:path";
import { quote } from "../../platform/shell/quote.ts";

const PIP_INSTALL = /^(?:\S*python[\d.]* -m |uv |\S*\/)?pip3? install /;
const VARIABLES = /^(?:\w+=\S* )*/;
const MANAGER = /^(?:uv|poetry|pipenv|pdm) run(?: --(?:frozen|locked|no-sync))* (?!-)/;
const MODULES = /^(pytest|flake8|mypy|ruff|black|isort|pylint|pyright|alembic|flask|tox|nox)(?= |$)/;
const NOT_FOR_A_VENV = /^(?:--user|--system|--break-system-packages|--upgrade|-U|-q|--quiet)$/;
const NOT_FOR_TESTS = /^["']?(?:pip|wheel|coveralls|codecov|poetry|pipenv|uv|twine)\b(?!-)/;

/** Makes these package managers install where the tests' commands look. */
export const VENV_IN_PROJECT = { POETRY_VIRTUALENVS_IN_PROJECT: "true", PIPENV_VENV_IN_PROJECT: "1" };

/** The arguments of a `pip install`, for a virtual environment. The project itself is installed editable. */
export function pipArguments(text: string): string[] | undefined {
  if (!PIP_INSTALL.test(text) || /[|&;]/.test(text.replace(/"[^"]*"|'[^']*'/g, ""))) return undefined;
  const words = text.replace(PIP_INSTALL, "").match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  const kept = words.filter((word) => !NOT_FOR_A_VENV.test(word) && !NOT_FOR_TESTS.test(word));
  return kept.map((word, index) => {
    const isProject = /^["']?\.(?:\/[\w/-]*)?(?:\[|["']?$)/.test(word);
    return isProject && !kept[index - 1]?.match(/^(?:-e|--editable|-f|--find-links)$/) ? `-e ${word}` : word;
  });
}

/** Whether these arguments install what the project's own files list, rather than a few named packages. */
export function installsProject(pipWords: readonly string[]): boolean {
  return pipWords.some((word) => /^(?:-[re]|--requirement|--editable|--group)/.test(word));
}

export function pipInstall(pipWords: readonly string[], venv: string): string {
  return `${venv}/bin/python -m pip install --quiet ${pipWords.join(" ")}`;
}

/** The way from `folder` to the virtual environment that lies in `home`. */
export function venvPath(folder: string, home: string): string {
  return quote(posix.relative(`/${folder}`, `/${home}.venv`));
}

/** The command, run by the project's virtual environment, or by the machine's `python3` if there is none. */
export function withProjectPython(text: string, venv: string | undefined): string {
  const [variables = ""] = VARIABLES.exec(text) ?? [];
  const written = text.slice(variables.length);
  const command = venv ? written.replace(MANAGER, "") : written;
  const python = venv ? `${venv}/bin/python` : "python3";
  const direct = command
    .replace(MODULES, "python -m $1")
    .replace(/^django-admin /, "python -m django ")
    .replace(/^(?=(?:\.\/)?manage\.py )/, "python ")
    .replace(/^(?:\.?venv\/bin\/)?python[\d.]*(?= )/, python);
  const isOtherLanguage = /^(?:npm|npx|pnpm|yarn|bun|node|go|cargo|cp|mv|rm|echo|mkdir|touch)\b/.test(command);
  if (direct.startsWith(python) || !venv || isOtherLanguage) return variables + direct;
  return `${variables}PATH="$PWD"/${venv}/bin:"$PATH" ${command}`;
}
