import { failing, geminiSandbox } from "../../support/gemini/fake.ts";
import { GENERATE, imageModel, imagePart, replyOf } from "../../support/gemini/images.ts";
import { scenario } from "../support/scenario.ts";

scenario("gen-image", async (stepsIn) => {
  const { box, fake } = await geminiSandbox("gen-image");
  const step = stepsIn(box);
  const drawing = imageModel(
    replyOf([{ text: "A fox." }, imagePart(undefined, { thoughtSignature: "signed" })]),
  );
  fake.on(GENERATE, drawing);
  await step("gen-image generate fox --out fox.png --aspect 16:9 --size 2K --session fox");
  await step("gen-image generate fox --out fox.png", { exit: 5 });
  await step("gen-image edit fox.png darker");
  await step("gen-image sessions list");
  await step("gen-image sessions show fox");
  await step("gen-image sessions delete fox");

  box.write("prompts.jsonl", '{"key":"a","prompt":"ant"}\n{"key":"b","prompt":"bee"}\n');
  const refusing = failing(400, "INVALID_ARGUMENT");
  fake.on(GENERATE, (request, response) =>
    (request.text.includes('"bee"') ? refusing : drawing)(request, response),
  );
  await step("gen-image generate --from prompts.jsonl --out images/", { exit: 8 });
  fake.on(GENERATE, drawing);
  await step("gen-image generate --from prompts.jsonl --out images/");
  fake.on(GENERATE, replyOf([], { finishReason: "IMAGE_SAFETY" }));
  await step("gen-image generate blocked", { exit: 7 });
  fake.on(GENERATE, replyOf([{ text: "Which fox?" }]));
  await step("gen-image generate unclear", { exit: 1 });
});
