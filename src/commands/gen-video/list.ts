import { VideoJobs } from "../../gemini/video/video-jobs.ts";
import { listJobs } from "../shared/job-commands.ts";

export default listJobs((runtime, flags) => VideoJobs.open(runtime, flags));
