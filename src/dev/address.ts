/** Where `tollgen dev` listens. Only the port can be changed. */
export const DEV_HOST = "127.0.0.1";
export const DEV_PORT = 4020;
