import type { Comparison, Provider, Use } from "../contract.ts";
import { texts } from "../files.ts";
import { withTree } from "../syntax.ts";
import { PythonDifferences } from "./differences.ts";
import { isPython, modulesIn, type ParsedModules, Version } from "./modules.ts";
import { usesInFile } from "./uses.ts";

export async function comparePython(provider: Provider): Promise<Comparison> {
  const parsed: ParsedModules = new Map();
  const before = await Version.load(provider.before, parsed);
  const differences = new PythonDifferences(before, await Version.load(provider.after, parsed));
  const problems: string[] = [];
  return {
    breaches: [...differences.breaches.values()],
    covered: [],
    problems,
    needsConsumers: differences.problems.size > 0,
    async usesIn(consumer) {
      // A consumer's own module wins over the provider's of the same name.
      const own = modulesIn(consumer);
      const tops = [...before.packages].filter((name) => /^\w+$/.test(name) && !own.has(name));
      const importsProvider = new RegExp(`^\\s*(?:from|import)\\b.*\\b(?:${tops.join("|")})\\b`, "m");
      const uses: Use[] = [];
      const imported = new Set<string>();
      // An instance of the provider's can reach a file that does not import it.
      const members = [...new Set([...differences.members.values()].flatMap((byName) => [...byName.keys()]))];
      const indirect: Use[] = [];
      for await (const [file, text] of texts(consumer, tops.length > 0 ? consumer.paths.filter(isPython) : [])) {
        const isDirect = importsProvider.test(text);
        if (!isDirect && !members.some((name) => text.includes(`.${name}`))) continue;
        const found = await withTree("python", text, (root) => usesInFile(root, file, differences, imported));
        (isDirect ? uses : indirect).push(...found);
      }
      if (tops.some((name) => imported.has(name))) uses.push(...indirect.filter(({ isUnsure }) => isUnsure));
      for (const [module, problem] of differences.problems) if (imported.has(module)) problems.push(problem);
      return uses;
    },
  };
}
