// A recording's page shows its count as soon as there is one.

import { followScoring } from "./scoring.js";

// It never resolves, so that no later poll restarts a slow reload.
followScoring(() => new Promise(() => location.reload()));
