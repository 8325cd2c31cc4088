import { build } from './build.js';
import { fail } from './project.js';

build().catch(fail);
