package org.coughsure.wear.core;

import java.util.Locale;
import java.util.StringJoiner;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Text fields in and out of JSON. Android's own parser is missing from a plain JVM. */
final class Json {
    private static final Pattern ESCAPE = Pattern.compile("\\\\(?:u([0-9a-fA-F]{4})|(.))");

    private Json() {
    }

    static String object(String... namesAndValues) {
        StringJoiner fields = new StringJoiner(",", "{", "}");
        for (int at = 0; at < namesAndValues.length; at += 2) {
            fields.add(quote(namesAndValues[at]) + ":" + quote(namesAndValues[at + 1]));
        }
        return fields.toString();
    }

    /** The first text field of that name, at any depth, or null. */
    static String field(String json, String name) {
        String text = "\"((?:[^\"\\\\]++|\\\\.){0,1000}+)\"";
        Matcher field = Pattern.compile("[{,]\\s*\"" + name + "\"\\s*:\\s*" + text).matcher(json);
        if (!field.find()) {
            return null;
        }
        StringBuffer value = new StringBuffer();
        Matcher escape = ESCAPE.matcher(field.group(1));
        while (escape.find()) {
            String meant = escape.group(1) == null
                    ? escape.group(2).replaceAll("[bfnrt]", " ")
                    : String.valueOf((char) Integer.parseInt(escape.group(1), 16));
            escape.appendReplacement(value, Matcher.quoteReplacement(meant));
        }
        return escape.appendTail(value).toString();
    }

    private static String quote(String text) {
        StringBuilder quoted = new StringBuilder("\"");
        for (char each : text.toCharArray()) {
            boolean isPlain = each >= ' ' && each <= '~' && each != '"' && each != '\\';
            quoted.append(isPlain ? each : String.format(Locale.ROOT, "\\u%04x", (int) each));
        }
        return quoted.append('"').toString();
    }
}
