"""An authority and its certificates, made for one test run."""

import trustme
from cryptography.hazmat.primitives import serialization

KEY_PASSWORD = "key-Zx81-secret"


def write_certificates(folder):
    """The broker's certificate names 127.0.0.1 alone. `stranger` files are of another authority."""
    authority, stranger = trustme.CA(), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    stranger.cert_pem.write_to_path(folder / "stranger-ca.pem")
    for name, issued in [
        ("broker", authority.issue_cert("127.0.0.1")),
        ("misnamed", authority.issue_cert("another.invalid")),
        ("client", authority.issue_cert("client.invalid")),
        ("stranger", stranger.issue_cert("client.invalid")),
    ]:
        key, certificate = (
            serialization.load_pem_private_key(issued.private_key_pem.bytes(), None),
            issued.cert_chain_pems[0],
        )
        locked = serialization.BestAvailableEncryption(KEY_PASSWORD.encode())
        lock = locked if name == "client" else serialization.NoEncryption()
        key_pem = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)
        certificate.write_to_path(folder / f"{name}.pem")
        (folder / f"{name}.key").write_bytes(key_pem)
        (folder / f"{name}.store").write_bytes(key_pem + certificate.bytes())  # As Kafka reads them.
    (folder / "key-password").write_text(KEY_PASSWORD + "\n")
    return folder
