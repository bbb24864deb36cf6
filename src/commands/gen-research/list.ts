import { ResearchJobs } from "../../gemini/research/research-jobs.ts";
import { listJobs } from "../shared/job-commands.ts";

export default listJobs((runtime, flags) => ResearchJobs.open(runtime, flags));
