package org.coughsure.wear.core;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;

/** The watch's credentials, which it gets from the service for a one-time code. */
public final class Pairing {
    private static final String NOTE = "pairing";

    private Pairing() {
    }

    public static boolean exists(Spool spool) {
        try {
            return client(spool) != null;
        } catch (IOException error) {
            return false;
        }
    }

    /** One wearer's recordings never go to another, so those that wait must be sent first. */
    public static void pair(Spool spool, String address, String code, String name)
            throws IOException {
        Client client = new Client(address, null);
        String earlier = spool.noted(NOTE);
        byte[] request = Json.object("code", code.trim(), "name", name).getBytes(UTF_8);
        String reply = client.send("POST", "/v1/pair", "application/json", request);
        String wearer = Json.field(reply, "wearer_id");
        String token = Json.field(reply, "token");
        if (wearer == null || token == null || !token.matches("[!-~]+")) {
            throw new IOException("That is not a coughsure service. Check the address.");
        }
        boolean isSame = wearer.equals(Json.field(earlier, "wearer_id"))
                && client.server.equals(Json.field(earlier, "server"));
        if (!isSame && !spool.pending().isEmpty()) {
            throw new IOException("The last wearer's recordings have not all been sent yet.");
        }
        spool.note(NOTE, Json.object("server", client.server, "wearer_id", wearer, "token", token));
    }

    /** Null until the watch is paired. */
    static Client client(Spool spool) throws IOException {
        String note = spool.noted(NOTE);
        String server = Json.field(note, "server");
        return server == null ? null : new Client(server, Json.field(note, "token"));
    }
}
