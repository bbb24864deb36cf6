import { main } from "../src/cli/main.ts";
import program from "./program.ts";

await main(program);
