export { findBackends, type Toolbox } from './backends/toolbox.ts';
export {
  type DiagnoseOptions,
  type Diagnosis,
  diagnose,
  LOG_SOURCES,
  LogExaminer,
  type LogSource,
} from './diagnose.ts';
export { type KernelWatch, watchKernel } from './kernel/watch.ts';
export type { LoadRequest } from './load/request.ts';
export { runLoad } from './load/run-load.ts';
