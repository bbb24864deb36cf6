import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compile, executablePath } from "../../src/build/compile.ts";
import { selectSkills } from "../../src/build/skills.ts";

export interface Figure {
  name: string;
  value: number;
  /** Printed right after the number: "×", " MB", " ms". */
  unit: string;
  /** The target, where there is one. */
  atMost?: number;
}

export type Suite = (bench: Bench) => AsyncIterable<Figure>;

/** A program and its arguments. */
export type CommandLine = readonly [string, ...string[]];

export interface Timing {
  /** From start to exit. */
  ms: number;
  /** From start to the first byte on stdout. */
  firstOutputMs: number;
  stdout: string;
}

export interface Usage extends Timing {
  /** Resident memory. */
  peakMb: number;
  cpuSeconds: number;
}

const GNU_TIME = "/usr/bin/time";
const WARM_UP_ROUNDS = 3;

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? Number.NaN;
}

/** Runs and measures whole processes in a scratch folder, which is also their HOME. */
export class Bench {
  readonly folder = mkdtempSync(join(tmpdir(), "quiver-bench-"));
  /** Every measured process gets exactly this environment. Suites add their loopback endpoints. */
  readonly env: Record<string, string | undefined> = {
    PATH: process.env.PATH,
    HOME: this.folder,
    METADATA_SERVER_DETECTION: "none",
  };

  /** Builds an executable if need be, and returns its path. */
  executable(name: string): string {
    for (const skill of selectSkills([name])) compile(skill);
    return executablePath({ executable: name });
  }

  sizeMb(path: string): number {
    return statSync(path).size / 1e6;
  }

  /** Runs a command once. It must succeed: a failure is often fast, and would pass for speed. */
  async run([file, ...args]: CommandLine): Promise<Timing> {
    const child = spawn(file, args, { cwd: this.folder, env: this.env, stdio: ["ignore", "pipe", "pipe"] });
    // `spawn` returns once the program is loaded. Counting our own fork before that would flatter every ratio.
    const start = performance.now();
    const timing = { ms: 0, firstOutputMs: 0, stdout: "" };
    let stderr = "";
    child.stdout.on("data", (chunk) => {
      timing.firstOutputMs ||= performance.now() - start;
      timing.stdout += chunk;
    });
    child.stderr.on("data", (chunk) => {
      stderr += chunk;
    });
    const [code] = await once(child, "close");
    if (code !== 0) throw new Error(`${file} ${args.join(" ")} exited ${code}: ${stderr}`);
    return { ...timing, ms: performance.now() - start };
  }

  /** Median milliseconds of each command, in order. They take turns, so that a busy moment slows all alike. */
  async compare(commands: readonly CommandLine[], rounds = 60, until: "ms" | "firstOutputMs" = "ms") {
    const samples = commands.map((): number[] => []);
    for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
      for (const [index, command] of commands.entries()) {
        const timing = await this.run(command);
        if (round >= 0) samples[index]?.push(timing[until]);
      }
    }
    return samples.map((times) => median(times));
  }

  /** One run with what it used, which is NaN where GNU time is not installed. */
  async runWithMemory(command: CommandLine): Promise<Usage> {
    if (process.platform !== "linux" || !existsSync(GNU_TIME)) {
      return { ...(await this.run(command)), peakMb: Number.NaN, cpuSeconds: Number.NaN };
    }
    const report = join(this.folder, "usage");
    const timing = await this.run([GNU_TIME, "-f", "%M %U %S", "-o", report, ...command]);
    const [kib = 0, user = 0, system = 0] = readFileSync(report, "utf8").split(" ").map(Number);
    return { ...timing, peakMb: (kib * 1024) / 1e6, cpuSeconds: user + system };
  }

  close(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
