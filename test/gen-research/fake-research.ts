import { failing, geminiSandbox, sse, sseText } from "../support/gemini/fake.ts";

export const CREATE = "POST interactions";
export const GET = "GET interactions/{id}";
export const QUESTION = "How do tides work?";
export const USAGE = { total_input_tokens: 900, total_output_tokens: 100, total_tokens: 1000 };

export const text = (words, annotations = undefined) => ({ type: "text", text: words, annotations });
export const output = (...content) => ({ type: "model_output", content });
export const cite = (url, title, span = {}) => ({ type: "url_citation", url, title, ...span });

export const STEPS = [
  { type: "user_input", content: [text(QUESTION)] },
  { type: "thought", summary: [text("**Planning**")] },
  output(
    text("# Tides\n\nThe Moon pulls.", [
      cite("https://a.example/moon", "Moon", { start_index: 9, end_index: 24 }),
    ]),
  ),
  output(
    text("So does the Sun — less.", [
      cite("https://b.example/sun", "Sun"),
      cite("https://a.example/moon", "Moon"),
    ]),
  ),
];

export const REPORT = `# Tides

The Moon pulls.

So does the Sun — less.

## Sources

- [Moon](https://a.example/moon)
- [Sun](https://b.example/sun)
`;

const invalid = (message) => failing(400, "INVALID_ARGUMENT", message);

/** Deep Research on the Interactions API. Jobs run until a test calls `finish`. */
export async function researchSandbox(options = {}) {
  const { fake, box } = await geminiSandbox("gen-research", options);
  const jobs = [];
  const resource = ({ id, status, agent, steps, errors, usage }) => ({
    id,
    status,
    agent,
    steps,
    errors,
    usage,
  });
  const onJob = (handle) => (request, response) => {
    const job = jobs.find(({ id, deleted }) => id === request.params.id && !deleted);
    return job ? handle(job, request, response) : failing(404, "NOT_FOUND")(request, response);
  };

  function emit(job, event) {
    job.events.push({ ...event, event_id: `e${job.events.length + 1}` });
    for (const listener of job.listeners) listener.write(sseText(job.events.slice(-1)));
  }

  function create(request, response) {
    const { agent, model, background, store, previous_interaction_id: previous } = request.json;
    if (
      /^(in_progress|incomplete|requires_continuation)$/.test(jobs.find(({ id }) => id === previous)?.status)
    )
      return invalid("The previous interaction is not done.")(request, response);
    if (model)
      return { id: "v1_answer", status: "completed", model, steps: [output(text("A table."))], usage: USAGE };
    if (!background || store === false) return invalid("Agents run in the background.")(request, response);
    const job = { id: `v1_job${jobs.length + 1}`, agent, status: "in_progress", events: [], listeners: [] };
    jobs.push(job);
    emit(job, { event_type: "interaction.created", interaction: resource(job) });
    return resource(job);
  }

  const handlers = {
    create,
    poll: onJob(resource),
    stream: onJob(async (job, request, response) => {
      const after = request.query.last_event_id;
      const start = job.events.findIndex(({ event_id }) => event_id === after) + 1;
      if (after && start === 0) return invalid("No such event.")(request, response);
      const running = job.status === "in_progress";
      if (running) job.listeners.push(response);
      await sse(job.events.slice(start), { after: running ? "hang" : "end" })(request, response);
    }),
  };
  fake.on(CREATE, create);
  fake.on(GET, (request, response) =>
    handlers[request.query.stream === "true" ? "stream" : "poll"](request, response),
  );
  fake.on(
    "POST interactions/{id}/cancel",
    onJob((job, request, response) =>
      job.status === "in_progress"
        ? resource(Object.assign(job, { status: "cancelled" }))
        : invalid("Not running.")(request, response),
    ),
  );
  fake.on(
    "DELETE interactions/{id}",
    onJob((job) => resource(Object.assign(job, { deleted: true }))),
  );

  return {
    fake,
    box,
    jobs,
    /** Replace `poll` or `stream` to change how those answer. */
    handlers,
    creates: () => fake.requests.filter(({ path }) => path === "interactions"),
    streams: () => fake.requests.filter(({ query }) => query.stream),
    start: (...flags) => box.run(["start", QUESTION, ...flags]),
    think(words) {
      const delta = { type: "thought_summary", content: text(words) };
      emit(jobs.at(-1), { event_type: "step.delta", index: 0, delta });
    },
    /** Ends the newest job. */
    finish(ending = {}) {
      const job = Object.assign(jobs.at(-1), { status: "completed", steps: STEPS, usage: USAGE, ...ending });
      emit(job, { event_type: "interaction.completed", interaction: { id: job.id, status: job.status } });
      for (const listener of job.listeners.splice(0)) listener.end();
    },
  };
}

/** The same, with one job started. */
export async function startedResearch(options = {}) {
  const research = await researchSandbox(options);
  await research.box.ok(["start", QUESTION]);
  return research;
}
