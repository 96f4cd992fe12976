import { type Call, type Definition, holds } from "../../util/syntax/outline.ts";
import { wordsOf } from "../personas/words.ts";
import { ALL } from "./imports/binding.ts";
import type { ImportGraph } from "./imports/import-graph.ts";
import { importRulesFor } from "./imports/languages.ts";
import { declaredType, ownerOf, receiverOf, type SourceFile, typesAround } from "./source-file.ts";

export interface Target {
  file: SourceFile;
  definition: Definition;
}

/** `likely` is a method of a value whose type is unknown: it holds only if no other method has that name. */
export type Fit = "sure" | "likely" | "none";

const SELF = /^(?:this|\$this|self|Self|cls|static)$/;
const sureIf = (isSure: boolean): Fit => (isSure ? "sure" : "none");
/** Names such as `get` and `parse` mean other things elsewhere. */
const isTelling = (name: string): boolean => wordsOf(name).length > 1 && name.length >= 8;

/** The name that a called function has where it is defined, which an import may have changed. */
export async function definedName(graph: ImportGraph, { path }: SourceFile, call: Call): Promise<string> {
  const binding = call.isMember ? undefined : await graph.bindingOf(path, call.name);
  return binding && binding.name !== ALL ? binding.name : call.name;
}

/** Whether a call in `file` leads to a definition of its name. */
export async function fitOf(graph: ImportGraph, file: SourceFile, call: Call, target: Target): Promise<Fit> {
  const receiver = receiverOf(file, call);
  const home = target.file.path;
  const owner = methodOwner(target);
  if (receiver === undefined) return sureIf(await isPlainCallTo(graph, file, call, target));
  if (SELF.test(receiver)) return sureIf(await isOwnMethod(graph, file, call, target));

  const binding = await graph.bindingOf(file.path, receiver);
  if (binding?.name === ALL && !owner) return sureIf(await graph.offers(binding.files, call.name, home));
  if (binding) return sureIf(await graph.leadsTo(file.path, receiver, home));

  const variable = receiver.split(".").at(-1) ?? "";
  const type = /^[A-Z]\w*$/.test(receiver) ? receiver : variable && declaredType(file, variable, call.line);
  if (type && owner) return sureIf(await isTypeOf(graph, file, type, owner, home));
  const isMember = owner !== undefined || /^\s/.test(target.file.lines[target.definition.first - 1] ?? "");
  return isMember && isTelling(call.name) && (await graph.sees(file.path, home)) ? "likely" : "none";
}

/** A constructor is called like a function. */
function methodOwner({ file, definition }: Target): string | undefined {
  const owner = ownerOf(file, definition);
  return owner === definition.name ? undefined : owner;
}

async function isPlainCallTo(graph: ImportGraph, file: SourceFile, call: Call, target: Target): Promise<boolean> {
  const { definition, file: home } = target;
  const isLocal = file.path === home.path;
  const outer = home.definitions.findLast(
    (one) => one.isFunction && one.first < definition.first && holds(one, definition.last),
  );
  if (outer) return isLocal && holds(outer, call.line);
  if (methodOwner(target)) {
    if (!importRulesFor(file.path)?.hasImplicitThis) return false;
    const isImported = await graph.bindingOf(file.path, call.name);
    return isImported ? graph.leadsTo(file.path, call.name, home.path) : isOwnMethod(graph, file, call, target);
  }
  const hasOwn = file.definitions.some((one) => one.name === call.name && !ownerOf(file, one));
  return isLocal || (!hasOwn && graph.leadsTo(file.path, call.name, home.path));
}

/** Whether the target is a method of the type that holds the call, or one that this type inherits. */
async function isOwnMethod(graph: ImportGraph, file: SourceFile, call: Call, target: Target): Promise<boolean> {
  const owner = methodOwner(target) ?? "";
  const [own = "", ...parents] = typesAround(file, call.line);
  if (owner === own) return file.path === target.file.path;
  const isOverridden = file.definitions.some((one) => one.name === call.name && ownerOf(file, one) === own);
  return parents.includes(owner) && !isOverridden && graph.leadsTo(file.path, owner, target.file.path);
}

async function isTypeOf(
  graph: ImportGraph,
  { path }: SourceFile,
  type: string,
  owner: string,
  home: string,
): Promise<boolean> {
  const [name, module] = type.split(".").reverse();
  if (name !== owner) return false;
  if (!module) return graph.leadsTo(path, owner, home);
  return graph.offers((await graph.bindingOf(path, module))?.files ?? [], owner, home);
}
