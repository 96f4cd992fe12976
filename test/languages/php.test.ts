import { provesWith } from "./setup.ts";

provesWith("PHPUnit", {
  needs: ["phpunit", "composer"],
  project: {
    "composer.json": JSON.stringify({ autoload: { files: ["src/pages.php"] } }),
    "phpunit.xml":
      '<phpunit bootstrap="vendor/autoload.php"><testsuites><testsuite name="all"><directory>tests</directory></testsuite></testsuites></phpunit>',
    ".gitignore": "vendor\ncomposer.lock\n",
  },
  file: "src/pages.php",
  source: (line) => `<?php\nfunction pages($total, $size) {\n${line}\n}\n`,
  faulty: "    return (int) floor($total / $size);",
  mended: "    return (int) ceil($total / $size);",
  testFile: "tests/PagesTest.php",
  tests: (cases) =>
    `<?php\nclass PagesTest extends PHPUnit\\Framework\\TestCase {\n${cases.map(([name, items, count]) => `    function test_${name}() { $this->assertSame(${count}, pages(${items}, 10)); }\n`).join("")}}\n`,
});
