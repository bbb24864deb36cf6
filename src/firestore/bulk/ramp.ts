import { MINUTE, SECOND } from "../../base/time.ts";

const FIRST_RATE = 500;
const GROWTH = 1.5;
const STAGE_MS = 5 * MINUTE;

/** Google's rule for new write traffic: 500 a second at first, and half as much again every 5 minutes. */
export class RampUp {
  private start: number | undefined;
  private nextFree = Number.NEGATIVE_INFINITY;

  /** Books `writes` at time `now`, and returns how many milliseconds they must wait. */
  book(writes: number, now: number): number {
    this.start ??= now;
    const at = Math.max(now, this.nextFree);
    const perSecond = FIRST_RATE * GROWTH ** Math.floor((at - this.start) / STAGE_MS);
    this.nextFree = at + (writes / perSecond) * SECOND;
    return at - now;
  }
}
