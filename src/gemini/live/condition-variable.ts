import { LONGEST_TIMER } from "../../base/time.ts";

/** Lets loops sleep until something that they watch may have changed. */
export class Doorbell {
  private readonly sleepers = new Set<() => void>();

  ring(): void {
    for (const wake of this.sleepers) wake();
  }

  /** Waits for `condition`, but no longer than `milliseconds`. */
  async until(condition: () => unknown, milliseconds: number): Promise<void> {
    const deadline = performance.now() + milliseconds;
    while (!condition() && performance.now() < deadline) await this.wait(deadline - performance.now());
  }

  /** Resolves at the next ring, or once `milliseconds` have passed. */
  wait(milliseconds = LONGEST_TIMER): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.sleepers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.min(milliseconds, LONGEST_TIMER));
      this.sleepers.add(wake);
    });
  }
}
