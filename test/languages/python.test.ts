import { provesWith } from "./setup.ts";

const common = {
  project: { "pyproject.toml": '[project]\nname = "tiny"\n' },
  file: "pages.py",
  source: (line) => `def pages(total, size):\n${line}\n`,
  faulty: "    return total // size",
  mended: "    return -(-total // size)",
  newTestFile: "tests/test_last.py",
  testFile: "tests/test_pages.py",
};

provesWith("pytest", {
  ...common,
  needs: ["pytest"],
  isAppended: true,
  tests: (cases) =>
    `from pages import pages\n${cases.map(([name, items, count]) => `\ndef test_${name}():\n    assert pages(${items}, 10) == ${count}\n`).join("")}`,
});

provesWith("unittest", {
  ...common,
  needs: ["python3"],
  tests: (cases) =>
    `import unittest\nfrom pages import pages\n\nclass Pages(unittest.TestCase):${cases.map(([name, items, count]) => `\n    def test_${name}(self):\n        self.assertEqual(pages(${items}, 10), ${count})\n`).join("")}`,
});
