import { expect, test } from "vitest";
import { python } from "../../src/gate/languages/python.ts";
import { outcomes, reporting } from "./starts.ts";

const cases = (...names) =>
  `from django.test import TestCase\nclass Pages(TestCase):\n${names.map((name) => `    def test_${name}(self): self.assertNotEqual("${name}", "wrong")\n`).join("")}`;
const SITE = {
  "manage.py":
    '#!/usr/bin/env python\nimport os, sys\nos.environ.setdefault("DJANGO_SETTINGS_MODULE", "shop.settings")\nfrom django.core.management import execute_from_command_line\nif __name__ == "__main__": execute_from_command_line(sys.argv)\n',
  Makefile: "test:\n\tPYTHONPATH=. python manage.py test shop\n",
  "shop/__init__.py": "",
  "shop/settings.py":
    'SECRET_KEY = "x"\nTEST_RUNNER = "shop.runner.Own"\nDATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "db"}}\n',
  "shop/runner.py": "from django.test.runner import DiscoverRunner\nclass Own(DiscoverRunner): pass\n",
  "shop/test_a.py": cases("one"),
  "shop/test_b.py": cases("two", "three"),
};
const inApi = (tree) => Object.fromEntries(Object.entries(tree).map(([path, text]) => [`api/${path}`, text]));
const detect = (tree) => python.detect({ paths: Object.keys(tree), read: async (path) => tree[path] });

async function site(more = {}) {
  const opened = await reporting(inApi({ ...SITE, ...more }), { PATH: process.env.PATH });
  const setup = await opened.setUp(`cd ./api && ${(await detect(SITE)).setup}`);
  expect(setup.ok, setup.output).toBe(true);
  return opened;
}

test.each([
  [SITE, ".venv/bin/python manage.py test --noinput"],
  [{ ...SITE, "requirements.txt": "django\npytest-django" }, ".venv/bin/python -m pytest"],
  [{ ...inApi(SITE), "requirements.txt": "django" }, ".venv/bin/python api/manage.py test --noinput ./api"],
  [{ ...SITE, "manage.py": "import flask" }, "python3 -m unittest discover"],
])("project %# is tested by its own runner", async (tree, command) => {
  expect((await detect(tree)).commands).toEqual([command]);
});

const B = "api/shop/test_b.py";

test.each([
  "python3 manage.py test",
  "./manage.py test --parallel 2",
  "make test",
  "django-admin test --settings shop.settings",
  "PYTHONPATH=. DJANGO_SETTINGS_MODULE=shop.settings .venv/bin/python -m django test",
])("`%s` reports single tests and can be narrowed", async (command) => {
  const { start, narrow } = await site();
  const whole = await start(`cd ./api && ${command}`);
  const [one, three, two] = outcomes(whole);
  expect(outcomes(whole), whole.output).toEqual([
    "passed api/shop/test_a.py › shop.test_a.Pages.test_one",
    `passed ${B} › shop.test_b.Pages.test_three`,
    `passed ${B} › shop.test_b.Pages.test_two`,
  ]);
  const [suite] = whole.suites;
  expect(["api/shop/test_new.py", "api/shop/views.py"].map(suite.accepts)).toEqual([true, false]);
  expect(outcomes(await narrow(suite, [B]))).toEqual([three, two]);
  const named = whole.tests.filter(({ selector }) => selector === "test_two");
  expect(outcomes(await narrow(suite, ["api/shop/test_a.py", B], named))).toEqual([one, two]);
});

test("Django's failures and unloadable files are named, also under --failfast", async () => {
  const { start } = await site({ "shop/test_a.py": cases("wrong"), "shop/test_c.py": "import missing" });
  const { tests } = await start("cd ./api && python manage.py test --failfast");
  expect(tests.filter(({ status }) => status === "failed").sort((a, b) => a.file.localeCompare(b.file))).toMatchObject([
    { file: "api/shop/test_a.py", error: expect.stringContaining("'wrong' == 'wrong'") },
    { file: "api/shop/test_c.py", isLoadFailure: true },
  ]);
  expect(tests).toHaveLength(4);
});

test.each([
  ["python manage.py test", true],
  ["python3 -m unittest discover", false],
  ["python3 -m pytest shop", false],
])("`%s` keeps its known tests and can be narrowed after it was killed", async (command, isDjango) => {
  const plain = (body) => `import os, unittest\nclass Pages(unittest.TestCase):\n    def test_it(self): ${body}\n`;
  const files = {
    "shop/test_a.py": plain("pass"),
    "shop/test_b.py": plain("pass"),
    "shop/test_z.py": plain("os.kill(0, 9)"),
  };
  const { start, narrow } = isDjango
    ? await site(files)
    : await reporting(inApi({ ...SITE, ...files }), { PATH: process.env.PATH });
  const whole = await start(`cd ./api && ${command}`);
  expect(whole.exitCode, whole.output).toBe(null);
  expect(whole.tests.map(({ file }) => file)).toEqual(["api/shop/test_a.py", B]);
  expect(outcomes(await narrow(whole.suites[0], [B]))).toEqual([outcomes(whole)[1]]);
});
