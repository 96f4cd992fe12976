import { join } from "node:path";
import type { Files } from "../../platform/git/tree.ts";
import { userCache } from "../../platform/shell/home.ts";
import { quote } from "../../platform/shell/quote.ts";
import { parseJUnit } from "../results/junit.ts";
import { readResultFiles } from "../results/result-files.ts";
import { folderOf, isSimple } from "./folders.ts";
import type { Language, Selection, TestFramework, Toolchain } from "./language.ts";
import { jsonKeys } from "./manifest-sections.ts";

const PHPUNIT = /(?<=^|[\s/])(?:phpunit|pest)(?:\.phar)?(?=\s|$)(?<!^cd \S+)/;

async function detect(files: Files): Promise<Toolchain | undefined> {
  const manifest = await files.read("composer.json");
  const isConfigured = files.paths.some((path) => /^phpunit(?:\.dist)?\.xml(?:\.dist)?$/.test(path));
  if (!isConfigured && !manifest?.includes('"phpunit/phpunit"')) return undefined;
  const program = manifest?.includes('"pestphp/pest"') ? "pest" : "phpunit";
  return {
    setup: manifest === undefined ? undefined : "composer install --no-interaction --no-progress",
    // With only the project's own classes, a PHPUnit on the machine can still run the tests.
    fallbacks: ["composer dump-autoload --dev --no-interaction"],
    commands: [isConfigured ? program : `${program} tests`],
  };
}

/** Before version 10, PHPUnit takes only one path, so classes are chosen by name. */
function filterFor({ files }: Selection): string | undefined {
  const classes = files.flatMap(({ text }) => text.match(/(?<=^(?:final )?class )\w+/gm) ?? []);
  return classes.length > 0 ? quote(`/\\b(${classes.join("|")})::/`) : undefined;
}

const phpunit: TestFramework = {
  environment: ({ root }, env) => ({ PATH: `${join(root, "vendor/bin")}:${env.PATH}` }),
  instrument(command, { root, results }) {
    const folder = folderOf(command);
    if (!PHPUNIT.test(command)) return command;
    const logging = command.replace(
      PHPUNIT,
      (program) => `${program} --log-junit ${quote(join(results, "phpunit.xml"))}`,
    );
    const path = folder ? `export PATH=${quote(join(root, folder, "vendor/bin"))}:"$PATH"; ` : "";
    return path + logging;
  },
  async read({ command, root, results, timedOut }) {
    const documents = await readResultFiles(results, "phpunit.xml");
    if (documents.size === 0 && !(timedOut && PHPUNIT.test(command))) return [];
    return [
      {
        tests: await parseJUnit(documents.values(), root),
        folder: folderOf(command),
        accepts: (path) => path.endsWith(".php"),
        commandFor(selection) {
          const filter = isSimple(command) ? filterFor(selection) : undefined;
          return filter && command.replace(PHPUNIT, (program) => `${program} --filter ${filter}`);
        },
      },
    ];
  },
};

export const php: Language = {
  detect,
  manifests: /^(?:composer\.json|phpunit(?:\.dist)?\.xml(?:\.dist)?)$/,
  frameworks: [phpunit],
  testFiles: [/(?:Tests?|TestCase)\.php$|\.phpt$/],
  dependencyFiles: /(?:^|\/)composer\.(?:json|lock)$/,
  toolSettings: ["{phpunit*.xml,phpunit*.xml.dist,phpstan*.neon,psalm.xml}"],
  embeddedSettings: (name, text) => (name === "composer.json" ? jsonKeys(text, ["scripts", "config"]) : undefined),
  missingName: [
    /(?:Call to undefined (?:method|function)|Undefined (?:class )?(?:constant|property:?)) ["']?(?:[\w\\]+(?:::|\\))?\$?(\w+)/g,
    /Class ["'](?:\w+\\)*(\w+)["'] not found/g,
  ],
  variables: "COMPOSER_(?:HOME|CACHE_DIR|ALLOW_SUPERUSER)",
  toolPaths: (home, env) => ({
    caches: [env.COMPOSER_CACHE_DIR || join(userCache(home, env), "composer")],
    logins: [env.COMPOSER_HOME || join(home, ".config/composer"), join(home, ".composer")].flatMap((folder) => [
      join(folder, "auth.json"),
      join(folder, "config.json"),
    ]),
  }),
  async workflowSteps({ calls, version }) {
    if (!["composer", "phpunit", "pest"].some(calls)) return [];
    return [
      { uses: "shivammathur/setup-php@v2", with: { "php-version": (await version(".php-version")) ?? "latest" } },
    ];
  },
};
