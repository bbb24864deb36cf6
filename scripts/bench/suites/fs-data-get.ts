import { join } from "node:path";
import { PACKAGERS } from "../../../src/build/compile.ts";
import { selectSkills } from "../../../src/build/skills.ts";
import type { Bench, CommandLine, Figure } from "../bench.ts";
import { benchFirestore, sdkScript } from "../firestore.ts";

/** One document read, as a whole process, beside curl making the very same request. */
export default async function* (bench: Bench): AsyncGenerator<Figure> {
  const fsData = bench.executable("fs-data");
  const packed = join(bench.folder, "fs-data-pkg");
  for (const skill of selectSkills(["fs-data"])) PACKAGERS.pkg(skill, packed);
  const firestore = await benchFirestore(bench);
  try {
    const write: CommandLine = [
      fsData,
      "set",
      "users/ada",
      "--data",
      '{"name":"Ada","age":36,"tags":["a","b"]}',
    ];
    await bench.run(write);
    const get: CommandLine = [fsData, "get", "users/ada"];
    const { url, body } = JSON.parse((await bench.run([...get, "--dry-run"])).stdout);
    const headers = ["-H", "authorization: Bearer owner", "-H", "content-type: application/json"];
    const curl: CommandLine = ["curl", "-sSf", ...headers, "-d", JSON.stringify(body), url];

    const [base = 0, ours = 0, written = 0] = await bench.compare([curl, get, write], 150);
    yield { name: "curl", value: base, unit: " ms" };
    yield { name: "fs-data get, against curl", value: ours / base, unit: "×", atMost: 1.3 };
    yield { name: "fs-data set with undo, against curl's read", value: written / base, unit: "×" };
    const [again = 0, pkg = 0, sdk = 0] = await bench.compare(
      [curl, [packed, "get", "users/ada"], sdkScript("get", "users/ada")],
      15,
    );
    yield { name: "fs-data get built by pkg, against curl", value: pkg / again, unit: "×" };
    yield { name: "Size of that build", value: bench.sizeMb(packed), unit: " MB" };
    yield { name: "A Node script with the SDK, against curl", value: sdk / again, unit: "×" };
    yield {
      name: "fs-data get, peak memory",
      value: (await bench.runWithMemory(get)).peakMb,
      unit: " MB",
      atMost: 50,
    };
  } finally {
    await firestore.stop();
  }
}
