import type { PlanLine, Project, ProjectPlan, SetupLine } from "../../gate/plan/project.ts";

/** A plan as `doctor` prints it. */
export type PlanView = Pick<ProjectPlan, "projects" | "services" | "leftOut">;

export interface GateSummary {
  setup: string | null;
  commands: string[];
}

/** The plan as one set-up command and one list of commands. */
export function summarise({ projects }: ProjectPlan): GateSummary {
  const distinct = (lines: PlanLine[]): string[] => [...new Set(lines.map(({ command }) => command))];
  const installs = distinct(projects.flatMap(({ setup }) => setup));
  const alone = (command: string): string =>
    installs.length > 1 && /^cd |&$|\|\|/.test(command) ? `(${command})` : command;
  const checks = distinct(projects.flatMap((project) => project.checks));
  const builds = distinct(projects.flatMap(({ build }) => build));
  return { setup: installs.map(alone).join(" && ") || null, commands: checks.length > 0 ? [...builds, ...checks] : [] };
}

function describeLine(label: string, { command, source, env = {}, isOptional }: SetupLine): string {
  const names = Object.keys(env);
  const notes = [
    `from ${source}`,
    ...(isOptional ? ["may fail"] : []),
    ...(names.length > 0 ? [`with ${names.join(", ")}`] : []),
  ];
  return `  ${label.padEnd(8)}${command.replaceAll("\n", "\n          ")}  (${notes.join("; ")})`;
}

function describeProject({ name, folder, dependsOn, setup, build, checks, format }: Project): string[] {
  const uses = dependsOn.length > 0 ? `, which depends on ${dependsOn.join(", ")}` : "";
  return [
    `Project ${name} in ${folder || "the root"}${uses}`,
    ...setup.map((line) => describeLine("set-up", line)),
    ...build.map((line) => describeLine("build", line)),
    ...checks.map((line) => describeLine("check", line)),
    ...(checks.length === 0 ? ["  no checks"] : []),
    ...(format ? [describeLine("format", format)] : []),
  ];
}

export function describePlan({ projects, services, leftOut }: PlanView): string[] {
  const portsOf = (ports: number[]): string => (ports.length > 0 ? ` on port ${ports.join(", ")}` : "");
  return [
    ...projects.flatMap(describeProject),
    ...services.map(({ name, image, ports, source }) => `Service ${name}: ${image}${portsOf(ports)}  (from ${source})`),
    ...(leftOut.length > 0 ? ["Left out of what CI does:", ...leftOut.map((sentence) => `  ${sentence}`)] : []),
  ];
}
