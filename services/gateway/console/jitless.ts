import * as z from 'zod';

// The Content-Security-Policy forbids eval, which zod would try as soon as a schema is made.
z.config({ jitless: true });
