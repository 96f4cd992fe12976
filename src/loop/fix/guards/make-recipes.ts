/** The shell lines that make would run for these goals. Variables are not expanded, but for `$(MAKE)`. */
export function makeRecipes(makefile: string, goals: string[]): string[] {
  const rules: { targets: string[]; needs: string[]; recipe: string[] }[] = [];
  for (const line of makefile.replace(/\\\r?\n/g, " ").split(/\r?\n/)) {
    const [, targets, needs = ""] = /^([^\s#:=][^:=]*):(?!=)(.*)/.exec(line) ?? [];
    if (targets) rules.push({ targets: targets.split(/\s+/), needs: needs.match(/\S+/g) ?? [], recipe: [] });
    else if (line.startsWith("\t")) rules.at(-1)?.recipe.push(line.replace(/^[\s@+-]+/, ""));
  }
  const first = rules.flatMap(({ targets }) => targets).find((target) => !target.startsWith("."));
  const wanted = new Set(goals.length > 0 ? goals : [first ?? ""]);
  const recipes: string[] = [];
  for (const goal of wanted) {
    for (const { needs, recipe } of rules.filter(({ targets }) => targets.includes(goal))) {
      for (const need of needs) wanted.add(need);
      recipes.push(...recipe.map((line) => line.replaceAll("$(MAKE)", "make").replaceAll("$(PYTHON)", "python")));
    }
  }
  return recipes;
}
