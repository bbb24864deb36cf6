import { LONGEST_TIMER } from "../../base/time.ts";

/** Lets loops sleep until something that they watch may have changed. */
export class ConditionVariable {
  private readonly waiters = new Set<() => void>();

  notifyAll(): void {
    for (const wake of this.waiters) wake();
  }

  /** Waits for `condition`, but no longer than `milliseconds`. */
  async until(condition: () => unknown, milliseconds: number): Promise<void> {
    const deadline = performance.now() + milliseconds;
    while (!condition() && performance.now() < deadline) await this.wait(deadline - performance.now());
  }

  /** Resolves at the next notification, or once `milliseconds` have passed. */
  wait(milliseconds = LONGEST_TIMER): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.waiters.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.min(milliseconds, LONGEST_TIMER));
      this.waiters.add(wake);
    });
  }
}
