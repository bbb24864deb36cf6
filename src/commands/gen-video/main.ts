import { main } from "../../cli/main.ts";
import program from "./program.ts";

await main(program);
