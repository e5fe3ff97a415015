// A real OpenID Connect provider on loopback. It prints its issuer, and signs in whoever `?as=` names.
// For some subjects it spoils the ID token, and signs that with its real key.

import { generateKeyPairSync, randomUUID, sign } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";

const newKey = () => generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey;
const key = newKey();
const now = () => Math.floor(Date.now() / 1000);
const SPOILED = {
  "signed-again": () => ({}),
  "wrong-issuer": () => ({ iss: "https://other.example" }),
  "wrong-audience": () => ({ aud: "another-client", azp: "coughsure" }),
  "wrong-nonce": () => ({ nonce: "another-attempt" }),
  "no-nonce": () => ({ nonce: undefined }),
  expired: () => ({ iat: now() - 900, exp: now() - 600 }),
  "wrong-key": () => ({}),
  unsigned: () => ({}),
};

function spoil(token) {
  const encode = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");
  const [header, claims] = token.split(".", 2).map((part) => JSON.parse(Buffer.from(part, "base64url")));
  if (!Object.hasOwn(SPOILED, claims.sub)) return token;
  if (claims.sub === "unsigned") return `${encode({ ...header, alg: "none" })}.${encode(claims)}.`;
  const text = `${encode(header)}.${encode({ ...claims, ...SPOILED[claims.sub]() })}`;
  const signer = { key: claims.sub === "wrong-key" ? newKey() : key, dsaEncoding: "ieee-p1363" };
  return `${text}.${sign("sha256", Buffer.from(text), signer).toString("base64url")}`;
}

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const issuer = `http://127.0.0.1:${server.address().port}`;
const provider = new Provider(issuer, {
  clients: [
    {
      client_id: "coughsure",
      client_secret: process.env.CLIENT_SECRET,
      redirect_uris: [process.env.CALLBACK],
      id_token_signed_response_alg: "ES256",
    },
  ],
  jwks: { keys: [key.export({ format: "jwk" })] },
  cookies: { keys: [randomUUID()] },
  pkce: { required: () => true },
  claims: { openid: ["sub"], profile: ["name"], email: ["email"] },
  conformIdTokenClaims: false,
  features: { devInteractions: { enabled: false } },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, name: "<b>Ward A</b>" }) }),
});

provider.use(async (context, next) => {
  if (!context.path.startsWith("/interaction/")) {
    await next();
    if (context.body?.id_token) context.body.id_token = spoil(context.body.id_token);
  } else if (!context.query.as) {
    context.body = '<form><input name="as" aria-label="Account"></form>';
  } else {
    const accountId = context.query.as;
    const grant = new provider.Grant({ accountId, clientId: "coughsure" });
    grant.addOIDCScope("openid profile email");
    const result = { login: { accountId }, consent: { grantId: await grant.save() } };
    context.redirect(await provider.interactionResult(context.req, context.res, result));
  }
});
server.on("request", provider.callback());
console.log(issuer);
