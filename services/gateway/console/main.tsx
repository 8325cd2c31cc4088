import './jitless.ts';
import './styles/index.css';
import { createRoot } from 'react-dom/client';
import { watchForToken } from './data/token.ts';
import { App } from './shell/app.tsx';

watchForToken();
const root = document.getElementById('root');
if (root) createRoot(root).render(<App />);
