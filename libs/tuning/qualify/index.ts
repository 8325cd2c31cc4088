export { checkText, whyUnqualified } from './checks.ts';
export { judgeRequests } from './judge-requests.ts';
export {
  describeQualifyRun,
  type QualifyRunCommand,
  type QualifyRunState,
  qualifyRunDecider,
  qualifyRunStanding,
} from './qualify-run.decider.ts';
