import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { installedEmulators } from "../../../src/firestore/emulator/local-firestore.ts";
import { type Bench, type CommandLine, type Figure, median } from "../bench.ts";
import type { ClientCase } from "../sdk/rules.ts";

const RULES = `rules_version = '2';
service cloud.firestore {
  match /databases/{database}/documents {
    function owns(data) { return request.auth != null && data.author == request.auth.uid; }
    match /posts/{post} {
      allow read, delete: if owns(resource.data);
      allow create: if owns(request.resource.data) && request.resource.data.title is string;
      allow update: if owns(resource.data) && owns(request.resource.data);
    }
  }
}
`;

const POSTS = 20;
const ROUNDS = 3;

/** Each operation on each post, by its author and by another of four users. */
function casesFor(post: number): ClientCase[] {
  const [path, author] = [`posts/p${post}`, `user${post % 4}`];
  const requests: ClientCase[] = [
    { get: path },
    { list: "posts", where: `author == "${author}"` },
    { create: `posts/new${post}`, data: { author, title: "New" } },
    { update: path, data: { title: "Changed" } },
    { delete: path },
  ];
  return requests.flatMap((request) => [
    { ...request, as: author, expect: "allowed" },
    { ...request, as: `user${(post + 1) % 4}`, expect: "denied" },
  ]);
}

/** 200 cases as whole processes, each of which starts and ends its own emulator. */
export default async function* (bench: Bench): AsyncGenerator<Figure> {
  const fsRules = bench.executable("fs-rules");
  const posts = Array.from({ length: POSTS }, (_, post) => post);
  const documents = Object.fromEntries(
    posts.map((post) => [`posts/p${post}`, { author: `user${post % 4}`, title: "Old" }]),
  );
  writeFileSync(join(bench.folder, "firestore.rules"), RULES);
  writeFileSync(
    join(bench.folder, "cases.json"),
    JSON.stringify({ documents, cases: posts.flatMap(casesFor) }),
  );
  const script = join(import.meta.dirname, "..", "sdk", "rules.ts");
  for (const engine of installedEmulators()) {
    const client = (library: string): CommandLine => [
      process.execPath,
      script,
      engine,
      library,
      "firestore.rules",
      "cases.json",
    ];
    const commands: CommandLine[] = [
      [fsRules, "test", "cases.json", "--engine", engine],
      client("full"),
      client("lite"),
    ];
    const samples = commands.map((): number[] => []);
    for (let round = 0; round < ROUNDS; round++)
      for (const [index, command] of commands.entries()) samples[index]?.push((await bench.run(command)).ms);
    const [ours = 0, full = 0, lite = 0] = samples.map((times) => median(times));
    yield { name: `200 cases on ${engine}`, value: ours / 1000, unit: " s" };
    yield { name: "against Firebase's client library", value: ours / full, unit: "×", atMost: 2 };
    yield { name: "against its lite build", value: ours / lite, unit: "×", atMost: 2 };
  }
  yield { name: "Size of fs-rules", value: bench.sizeMb(fsRules), unit: " MB" };
}
