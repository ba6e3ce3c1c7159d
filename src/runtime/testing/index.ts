export { createSandbox, type Sandbox, type SandboxWallet } from "./sandbox.js";
