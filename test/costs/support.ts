import { parse as shellWords } from "shell-quote";

const QUOTA = { executable: "gen-quota" };

export const quota = (box, line) => box.ok(line.split(" "), QUOTA);

/** Gives the model `m` prices at which the text fake's reply, 10 tokens in and 5 out, costs 0.03. */
export const priceM = (box) => quota(box, "set --model m --input-price 1000 --output-price 4000");

/** What counts against the daily cap. */
export const spent = async (box) =>
  (await quota(box, "status --model gemini-3.8-flash")).record.dailySpend.spent;

/** Runs the `gen-quota` command of a hint, with `value` for each of its placeholders. */
export function followHint(box, { hint }, value) {
  const words = shellWords(hint.match(/gen-quota (set .*)$/)[1]);
  return box.ok(
    words.map((word) => (/^(PRICE|AMOUNT)$/.test(word) ? value : word)),
    QUOTA,
  );
}
