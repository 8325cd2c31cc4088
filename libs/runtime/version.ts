/** A constant, since the agent's bundle has no package.json beside it. A test holds the two equal. */
export const VERSION = '0.1.0';
