package xvastream.example;

/** The service was reached, but gave no allocation of the trade that adds up. */
final class Failure extends Exception {
    Failure(String message) {
        super(message);
    }
}
