/** Something that takes a while. */
export interface Activity {
  /** Says how far it has come. */
  update(detail: string): void;
  end(): void;
}

/** Hears what a job is busy with, to show it while the user waits. */
export interface Activities {
  begin(label: string): Activity;
  /** Names a way to learn what one job has cost so far, in US dollars. Null is an unknown price. */
  meter(cost: () => number | null): void;
}

export async function during<T>(
  activities: Activities | undefined,
  label: string,
  work: (activity?: Activity) => Promise<T>,
): Promise<T> {
  const activity = activities?.begin(label);
  try {
    return await work(activity);
  } finally {
    activity?.end();
  }
}

export function duration(seconds: number): string {
  const whole = Math.floor(seconds);
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
}
