import { provesWith } from "./setup.ts";

const cases = (all) =>
  all
    .map(([name, items, count]) => `\n#[test]\nfn ${name}() {\n    assert_eq!(pages(${items}, 10), ${count});\n}\n`)
    .join("");
const common = {
  needs: ["cargo"],
  project: {
    "Cargo.toml": '[package]\nname = "tiny"\nversion = "0.1.0"\nedition = "2021"\n',
    ".gitignore": "target\nCargo.lock\n",
  },
  file: "src/lib.rs",
  source: (line) => `pub fn pages(total: u32, size: u32) -> u32 {\n${line}\n}\n`,
  faulty: "    total / size",
  mended: "    (total + size - 1) / size",
};

provesWith("an integration test", {
  ...common,
  newTestFile: "tests/pages_last.rs",
  testFile: "tests/pages.rs",
  tests: (all) => `use tiny::pages;\n${cases(all)}`,
});
provesWith("tests inside the source file", { ...common, testFile: "src/lib.rs", tests: cases });
provesWith("a module of tests inside the source file", {
  ...common,
  testFile: "src/lib.rs",
  tests: (all) => `\n#[cfg(test)]\nmod tests {\nuse super::*;\n${cases(all)}}\n`,
});
