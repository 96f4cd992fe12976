// uvu has no reporters. It names each test on its suite's context just before running it, then prints one mark.
const fs = require("node:fs");
const { stripVTControlCharacters } = require("node:util");

module.exports = function report(output) {
  let current;
  let suite = "";
  const failed = new Map();
  const record = (line) => fs.appendFileSync(output, `${JSON.stringify(line)}\n`);

  Object.defineProperty(Object.prototype, "__test__", {
    configurable: true,
    set() {
      let name = "";
      const set = (value) => {
        name = value;
        current = value
          ? { title: value, name: [suite, this.__suite__, value].filter(Boolean).join(" › ") }
          : undefined;
      };
      Object.defineProperty(this, "__test__", { enumerable: true, configurable: true, get: () => name, set });
    },
  });

  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = (chunk, ...rest) => {
    const text = stripVTControlCharacters(String(chunk));
    if (!current && /^[^\s]+\.[cm]?[jt]sx?\n$/.test(text)) suite = text.trim();
    if (current && text === "• ") record({ name: current.name, status: "passed" });
    if (current && text === "✘ ") {
      failed.set(current.title, current.name);
      record({ name: current.name, status: "failed" });
    }
    for (const block of text.split(/^ +FAIL +/m).slice(1)) {
      const title = [...failed.keys()].find((one) => block.split("\n")[0].endsWith(`"${one}"`));
      if (title) record({ name: failed.get(title), status: "failed", error: block.slice(block.indexOf("\n")) });
    }
    return write(chunk, ...rest);
  };
};
