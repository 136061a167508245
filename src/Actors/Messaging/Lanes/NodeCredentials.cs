using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace Warpline.Messaging;

/// <summary>How a node proves that it belongs to its cluster, on the port for remoting and on that for lanes.</summary>
internal sealed record NodeCredentials(NodeTls Remoting, LaneHandshake Lanes)
{
    private const int KeyBytes = 32;
    private const int CertificateYears = 100;

    public static NodeCredentials FromCertificates(NodeTls tls) => new(tls, new LaneHandshake(tls, key: []));

    /// <summary>
    /// Credentials that every holder of the token derives alike. TLS is the only check that Akka's remoting has, so it
    /// gets a certificate whose key follows from the token. Lanes carry the events, and are not slowed by encryption.
    /// </summary>
    /// <param name="token">The cluster's token.</param>
    /// <param name="storeId">Salts the keys, so that nobody without the store can test guesses of the token.</param>
    public static NodeCredentials FromToken(string token, string storeId)
    {
        ArgumentException.ThrowIfNullOrEmpty(token);
        X509Certificate2 certificate = CertificateOf(Derive("remoting"));
        byte[] publicKey = certificate.GetPublicKey();
        var tls = new NodeTls(certificate, peer => peer.GetPublicKey().AsSpan().SequenceEqual(publicKey));
        return new NodeCredentials(tls, new LaneHandshake(tls: null, Derive("lanes")));

        byte[] Derive(string purpose) =>
            HKDF.DeriveKey(
                HashAlgorithmName.SHA256,
                Encoding.UTF8.GetBytes(token),
                KeyBytes,
                Encoding.UTF8.GetBytes(storeId),
                Encoding.UTF8.GetBytes($"warpline {purpose}")
            );
    }

    private static X509Certificate2 CertificateOf(byte[] privateKey)
    {
        // A private key must be below the order of the curve, whose top bit is set.
        privateKey[0] &= 0x7F;
        using var key = ECDsa.Create(new ECParameters { Curve = ECCurve.NamedCurves.nistP256, D = privateKey });
        X509Certificate2 certificate = new CertificateRequest(
            "CN=Warpline node",
            key,
            HashAlgorithmName.SHA256
        ).CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddYears(CertificateYears));

        // Windows cannot serve TLS with a key that was only ever in memory.
        return OperatingSystem.IsWindows()
            ? X509CertificateLoader.LoadPkcs12(certificate.Export(X509ContentType.Pkcs12), null)
            : certificate;
    }
}
